package controller

// A device is held from the moment that its claim is written until Kubernetes' controller has cleared
// that, which is longer than its pod runs. This file sees to the time before and the time after.

import (
	"context"
	"log/slog"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

const (
	leftOverMessage = "the devices of an earlier attempt to bind the pod are being freed"
	unreservePause  = 2 * time.Second
)

// leftOverFault keeps a pod from asking while it has devices. It may still go on where it left off.
func (c *Controller) leftOverFault(p *pod) translate.Cause {
	if c.leftOver.Has(p) {
		return translate.Blocked(leftOverMessage)
	}
	return translate.Cause{}
}

// freeLeftOvers repeats a request until the claims show it. Unless this adapter saw the binding
// fail, it first waits, since an earlier one may have sent a binding that has yet to show.
func (c *Controller) freeLeftOvers() {
	for p := range c.leftOver {
		if p.freeAt.IsZero() {
			p.freeAt = time.Now().Add(c.patience.landing)
		} else if p.node == "" && p.freeAt.Before(time.Now()) {
			p.freeAt, p.isFreeing = time.Now().Add(unreservePause), true
			c.kubernetes.Unreserve(p.Pod.Pod, c.devices.LeftOver(p.Pod.Pod, p.deviceClaims))
		}
	}
}

// ending is the last change to a pod, which is put off until its devices are free.
type ending struct {
	change
	deadline time.Time
}

// setPodOnceFreed lets a pod that has ended keep its task while it still has devices. Otherwise the
// room would be granted at once, to a pod for which the allocator finds nothing yet.
func (c *Controller) setPodOnceFreed(each change) {
	object := each.object.(*corev1.Pod)
	hasEnded := !each.exists || object.Status.Phase == corev1.PodSucceeded || object.Status.Phase == corev1.PodFailed
	p := c.pods[object.UID]
	if p == nil || !hasEnded || !p.isBound() || !c.isLastUserOfDevices(p) {
		delete(c.freeing, p)
		c.setPod(object, each.exists)
	} else if earlier, isPutOff := c.freeing[p]; isPutOff {
		c.freeing[p] = ending{each, earlier.deadline}
	} else {
		c.freeing[p] = ending{each, time.Now().Add(c.patience.freeing)}
	}
}

func (c *Controller) isLastUserOfDevices(p *pod) bool {
	return p.node != "" && slices.ContainsFunc(p.deviceClaims, func(key devices.ClaimKey) bool {
		return c.devices.IsReservedFor(key, p.Pod.Pod) && len(c.devices.Claim(key).Status.ReservedFor) == 1
	})
}

func (c *Controller) endFreed() {
	for p, last := range c.freeing {
		if !c.isLastUserOfDevices(p) || last.deadline.Before(time.Now()) {
			delete(c.freeing, p)
			c.setPod(last.object.(*corev1.Pod), last.exists)
		}
	}
}

// miscarded returns the pods whose tasks fairfilld has on other cards than the pods are, as it may
// after an adoption. It would then see room on a card that is full.
func (s *session) miscarded(f *framework) (pods []*pod) {
	for p := range f.placed {
		for resource, numbers := range p.cards {
			task := s.taskOf(p)
			if units := task.GetDevices()[resource]; units != nil && task.Eviction == nil && !s.outdated.Has(p) && !slices.Equal(units.Indexes, numbers) {
				pods = append(pods, p)
				break
			}
		}
	}
	return pods
}

// correctCards gives each pod a new task, since a task keeps its cards for life.
func (s *session) correctCards(ctx context.Context, pods []*pod) error {
	if len(pods) == 0 {
		return nil
	}
	request := &fairfillv1.AdoptRequest{}
	for _, p := range pods {
		running := &fairfillv1.RunningTasks{Framework: p.framework.name, Server: p.node, Devices: map[string]*fairfillv1.DeviceIndexes{}}
		for resource, numbers := range p.cards {
			if s.taskOf(p).GetDevices()[resource] != nil {
				running.Devices[resource] = &fairfillv1.DeviceIndexes{Indexes: numbers}
			}
		}
		request.Tasks = append(request.Tasks, running)
	}
	reply, err := s.client.Adopt(ctx, request)
	if isRefusal(err) {
		slog.Error("fairfilld refused the cards that pods are on", "error", err)
		return nil
	} else if err != nil {
		return err
	}
	var old []uint64
	for i, p := range pods {
		old, p.task = append(old, p.task), reply.TaskIds[i]
	}
	return s.release(ctx, old, &fairfillv1.ReleaseRequest{})
}
