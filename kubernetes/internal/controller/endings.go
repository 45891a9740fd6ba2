package controller

// A pod that is being deleted holds its room until it is gone. fairfilld is told that its task is
// stopping, so that the room counts as coming free and nobody is evicted in its stead. Once the pod
// is overdue, as on a node that is lost, it moves to a framework whose tasks never end.

import (
	"context"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// stopMargin is how much longer than that fairfilld waits, so that the controller acts first. Waits
// are also rounded to it, so that the pods of one round need few calls.
const stopMargin = 10 * time.Second

func (c *Controller) overdueAt(p *pod) time.Time { return p.DeletionTimestamp.Add(c.patience.overdue) }

func (c *Controller) isOverdue(p *pod) bool {
	return p.isLeaving() && c.overdueAt(p).Before(time.Now())
}

func (c *Controller) reviewLeavingPods() {
	for p := range c.leaving {
		if p.shape != nil && !p.shape.IsOverdue && c.isOverdue(p) {
			c.reshape(p)
		}
	}
}

// isEnding reports whether the task of a placed pod is stopping, or should be unless its room is kept.
func (p *pod) isEnding() bool { return p.isLeaving() && !p.framework.IsOverdue }

// taskOf returns nil if fairfilld holds none for the pod.
func (s *session) taskOf(p *pod) *fairfillv1.Task {
	if p.framework == nil {
		return nil
	}
	return s.mirror.Tasks[p.framework.name][p.task]
}

// stop tells fairfilld when the tasks of these pods should have ended.
func (s *session) stop(ctx context.Context, pods []*pod) error {
	byWait := map[time.Duration][]uint64{}
	for _, p := range pods {
		if p.task != 0 {
			wait := max(time.Until(s.overdueAt(p)), 0).Truncate(stopMargin) + 2*stopMargin
			wait = min(wait, translate.LongestDuration)
			byWait[wait] = append(byWait[wait], p.task)
		}
	}
	for _, wait := range slices.Sorted(maps.Keys(byWait)) {
		if err := s.release(ctx, byWait[wait], &fairfillv1.ReleaseRequest{GracePeriod: durationpb.New(wait)}); err != nil {
			return err
		}
	}
	return nil
}

// noteCompletion passes over a pod that was deleted, which may exit with success all the same.
func (c *Controller) noteCompletion(p *pod, object *corev1.Pod) {
	if p.task != 0 && object.Status.Phase == corev1.PodSucceeded && !p.isLeaving() {
		c.completed = append(c.completed, p.task)
	}
}

// endCompleted lets fairfilld learn how long such pods run. It comes before the frameworks are
// planned, since it lowers their max_tasks.
func (s *session) endCompleted(ctx context.Context) error {
	completed := s.completed
	s.completed = nil
	return s.release(ctx, completed, &fairfillv1.ReleaseRequest{Completed: true})
}
