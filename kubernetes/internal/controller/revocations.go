package controller

import (
	"log/slog"
	"time"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// firstProtection is how long a pod is first passed over after its eviction was refused.
const firstProtection = 30 * time.Second

// carryOutRevocations comes last in a round, when fairfilld has spared the tasks that need not go.
// An evicted pod keeps its task until it is gone, and only then is its room granted to another.
func (s *session) carryOutRevocations() {
	for p := range s.revoked {
		eviction := s.taskOf(p).GetEviction()
		switch {
		case eviction == nil || p.evicted || p.isLeaving():
		case p.prebinding != nil:
			p.prebinding.err = errRevoked
			s.inbox.signal()
		case !p.isBound():
			continue
		case s.hasTimedOut(p):
			s.evictAtLimit(p)
		case s.observes && eviction.Reason == fairfillv1.EndReason_END_REASON_WINDOW:
			// A new task would be revoked again at once.
		case s.observes || eviction.Stopping:
			// The pod stays, so it needs a new task.
			s.abandoned.Insert(p.task)
			s.dirtyFrameworks.Insert(p.framework.name)
		case p.shortage != noShortage:
			// The task was revoked before fairfilld heard of the shortage.
			s.protect(p)
		case eviction.Reason == fairfillv1.EndReason_END_REASON_DRAIN && s.dirtyServers.Has(p.node):
			continue // The next round undoes the drain, since only Kubernetes may cordon a node.
		default:
			s.evict(p, eviction)
		}
		s.revoked.Delete(p)
	}
}

func (c *Controller) evict(p *pod, eviction *fairfillv1.Eviction) {
	p.evicted = true
	reason, message := translate.EvictionEvent(p.node, eviction)
	c.kubernetes.Evict(p.Pod.Pod, reason, message, c.inbox.onFailure(func(err error) {
		if p.evicted = false; c.isKnown(p) && !p.isLeaving() {
			slog.Info("an eviction was refused, and is taken back", "namespace", p.Namespace, "pod", p.Name, "error", err)
			if eviction.Reason == fairfillv1.EndReason_END_REASON_TIME_LIMIT {
				c.kubernetes.Warn("Pod", p.Pod.Pod, reason, "The pod is past its time limit, and its eviction will be tried again: "+err.Error())
			}
			c.protect(p)
		}
	}))
}

// protect is for what fairfilld could not know, such as a webhook that refuses an eviction. It moves
// the pod to a framework that is not preemptible for a while, so the next reallocation looks elsewhere.
func (c *Controller) protect(p *pod) {
	p.protectedUntil = backOff(firstProtection, p.protections)
	p.protections++
	c.protected.Insert(p)
	c.reshape(p)
}

func (c *Controller) endProtections(isOver func(*pod) bool) {
	for p := range c.protected {
		if isOver(p) {
			c.protected.Delete(p)
			c.reshape(p)
		}
	}
}
