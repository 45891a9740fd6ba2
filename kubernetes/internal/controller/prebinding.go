package controller

// A pod with unbound volumes or with devices takes its room at once, and is bound later:
//
//  1. Its volumes and devices are chosen, and assumed, so that no other pod gets them.
//  2. Once all of its gang has got that far, they are written.
//  3. The informers show them bound and ready, and those of the rest of a gang that has yet to start.
//
// If a step fails, the pod gives up its room and its devices, and keeps off that node for a while.

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/translate"
	"fairfill/kubernetes/internal/volumes"
	fairfillv1 "fairfill/v1"
)

const (
	firstAvoidance = 10 * time.Second
	// mostAvoided keeps the names within the length of a selector.
	mostAvoided = 40
)

var (
	errRevoked = errors.New("the pod's room was revoked while it waited for its claims")
	errDeleted = errors.New("the pod or its node was deleted")
)

type prebinding struct {
	volumes *volumes.Binding
	devices *devices.Binding

	deadline  time.Time
	isWriting bool
	landsBy   time.Time // When the informers should show whatever was written.
	err       error     // Set if it is to be given up, through no fault of the node.
}

// takeRoom puts a waiting pod on its task's node, unless its claims cannot be met there.
func (s *session) takeRoom(p *pod, task *fairfillv1.Task) bool {
	b, err := s.assume(p, task)
	if err != nil {
		slog.Info("a grant cannot meet a pod's claims, and is returned", "namespace", p.Namespace, "pod", p.Name, "node", task.Server, "error", err)
		s.abandoned.Insert(task.Id)
		// If another pod has just taken them, the next survey closes the node. A gang has no such help,
		// since it gives back all that its members took.
		if p.group.Name != "" || !s.claimedOn.Has(task.Server) {
			p.pause(err)
			s.avoid(p, task.Server)
		}
		return false
	}
	s.move(p, p.Pod, task.Server)
	if p.prebinding = b; b != nil {
		s.claimedOn.Insert(task.Server)
	}
	return true
}

// assume returns nil if there is nothing to write.
func (c *Controller) assume(p *pod, task *fairfillv1.Task) (_ *prebinding, err error) {
	b, cards := &prebinding{}, devices.Cards{}
	for resource, units := range task.Devices {
		cards[resource] = units.Indexes
	}
	if b.devices, err = c.devices.Assume(p.Pod, task.Server, cards); err == nil {
		b.volumes, err = c.volumes.Assume(p.Pod, task.Server)
	}
	if err != nil || b.devices == nil && b.volumes == nil {
		c.unassume(b, false)
		return nil, err
	}
	return b, nil
}

// unassume leaves volumes that were written to the informers.
func (c *Controller) unassume(b *prebinding, isWritten bool) {
	if b.devices != nil {
		c.devices.Forget(b.devices)
	}
	if b.volumes != nil && !isWritten {
		c.volumes.Forget(b.volumes)
	}
}

func (c *Controller) noteClaimsOf(p *pod) {
	c.outdated.Insert(p)
	for _, id := range p.claimIDs() {
		if _, isShared := c.leaders[id]; isShared {
			c.noteClaim(id)
		}
	}
}

// prepare writes what takeRoom has assumed.
func (c *Controller) prepare(p *pod) {
	if p.prebinding == nil {
		p.prebinding = &prebinding{}
	}
	b := p.prebinding
	b.isWriting, b.deadline = true, time.Now().Add(c.patience.claims)
	c.prebinding.Insert(p)
	c.noteClaimsOf(p)
	c.kubernetes.Prepare(p.Pod.Pod, p.node, b.volumes, b.devices, func(err error) {
		c.inbox.post(func() {
			b.isWriting, b.landsBy = false, time.Now().Add(c.patience.landing)
			if err != nil && b.volumes != nil {
				c.volumes.Forget(b.volumes)
			}
			if p.prebinding != b {
				c.unassume(b, true)
			} else if err != nil {
				b.err = err
			}
		})
	})
}

// endPrebinding leaves what is still being written to the callback of prepare.
func (c *Controller) endPrebinding(p *pod) {
	b := p.prebinding
	if b == nil {
		return
	}
	if !b.isWriting {
		c.unassume(b, c.prebinding.Has(p))
	}
	if c.prebinding.Has(p) {
		c.noteClaimsOf(p)
	}
	p.prebinding = nil
	c.prebinding.Delete(p)
}

// advancePrebindings binds the pods whose claims are ready, and gives up on those whose claims have failed.
func (c *Controller) advancePrebindings() {
	ready := map[translate.Group][]*pod{}
	for p := range c.prebinding {
		// A binding that has failed may have got its devices all the same, and they must not look free meanwhile.
		if b := p.prebinding; b.isWriting || b.devices != nil && !c.devices.IsShown(b.devices) && time.Now().Before(b.landsBy) {
			continue
		}
		switch isReady, err := c.progressOf(p); {
		case p.isBound():
			c.endPrebinding(p)
		case p.prebinding.err != nil:
			c.bindingFailed(p, p.prebinding.err)
		case err != nil:
			c.avoid(p, p.node)
			c.bindingFailed(p, err)
		case isReady:
			ready[p.group] = append(ready[p.group], p)
		}
	}
	for group, pods := range ready {
		isHeldUp := group.Name != "" && !c.mayStart(group, pods)
		for _, p := range pods {
			if !isHeldUp {
				c.bind(p)
			} else if p.prebinding.deadline.Before(time.Now()) {
				c.bindingFailed(p, errors.New("the claims of the rest of the pod's gang were not ready in time"))
			}
		}
	}
}

func (c *Controller) progressOf(p *pod) (isReady bool, err error) {
	b, node := p.prebinding, c.cluster.Node(p.node)
	if node == nil || p.isLeaving() {
		return false, errDeleted
	}
	hasVolumes, hasDevices := true, true
	if b.volumes != nil {
		hasVolumes, err = c.volumes.Progress(b.volumes, node)
	}
	if b.devices != nil && err == nil {
		hasDevices, err = c.devices.Progress(b.devices, p.Pod.Pod)
	}
	if isReady = hasVolumes && hasDevices; !isReady && err == nil && b.deadline.Before(time.Now()) {
		err = fmt.Errorf("the pod's claims were not ready within %v", c.patience.claims)
	}
	return isReady, err
}

// mayStart reports whether a gang runs already, or these members that are ready make up its minimum.
func (c *Controller) mayStart(group translate.Group, ready []*pod) bool {
	g := c.gangs[group]
	for p := range g.members {
		if p.node != "" && p.prebinding == nil && !p.isLeaving() {
			return true
		}
	}
	left := without(c.termsOf(group).terms, append(g.succeeded(), ready...))
	for _, count := range left.MinimumByRole {
		left.Minimum += max(count, 0)
	}
	return left.Minimum == 0
}

// wasPrebinding reports whether an earlier adapter began to write the claims of a waiting pod, for the node that it is nominated to.
func (c *Controller) wasPrebinding(p *pod) bool {
	node := p.Status.NominatedNodeName
	return node != "" && p.bindFailures == 0 && (c.leftOver.Has(p) || c.volumes.IsBegunOn(p.Pod, node))
}

// avoid keeps all of a pod's nodes closed until the last one's time is over, or it could go round among a few.
func (c *Controller) avoid(p *pod, node string) {
	p.avoided = append(p.avoided[max(len(p.avoided)-mostAvoided+1, 0):], node)
	p.avoidsUntil = backOff(firstAvoidance, p.bindFailures)
	c.avoiding.Insert(p)
	c.outdated.Insert(p)
}

func (p *pod) avoidedNodes() string {
	if p.node != "" {
		return ""
	}
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(p.avoided))), " ")
}

// avoidance takes the place of fairfilld's answer, which knows nothing of the failure.
func (p *pod) avoidance() translate.Cause {
	if len(p.avoided) == 0 || p.bindError == nil {
		return translate.Cause{}
	}
	return bindingFault(p.bindError)
}

// reviewClaims does what time alone calls for.
func (c *Controller) reviewClaims() {
	for p := range c.avoiding {
		if p.avoidsUntil.Before(time.Now()) {
			p.avoided = nil
			c.avoiding.Delete(p)
			c.outdated.Insert(p)
		}
	}
	c.endTurns()
	c.freeLeftOvers()
}
