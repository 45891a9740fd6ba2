package controller

// fairfilld counts a task's time, and marks it at its limit. But a pod that gets a new task, as when
// it moves to another framework or an outage outlasts the mark, would start from nothing. So the
// controller also keeps a clock for each pod, from what the pod itself says of its binding.

import (
	"time"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// limitMargin lets fairfilld's clock ring first, since that ends a gang whole.
const limitMargin = 3 * time.Second

// timeLimitOf returns the strictest limit of a namespace's queue and those above it, or zero.
func (s *session) timeLimitOf(namespace string) (limit time.Duration) {
	for name := s.queueOf[namespace]; name != ""; name = parentOf(name) {
		limit = translate.Stricter(limit, s.mirror.Queues[name].GetMaxRuntime().AsDuration())
	}
	return limit
}

// fitToTimeLimit changes nothing in a queue without a limit, where a service's estimate is of use.
func (s *session) fitToTimeLimit(f *framework, wanted *fairfillv1.Framework) {
	limit, asked := s.timeLimitOf(f.Namespace), wanted.MaxRuntime.AsDuration()
	switch {
	case limit == 0:
	case f.EscapesQueueLimit():
		wanted.Endless, wanted.ExpectedRuntime = true, nil
	case asked > limit && len(f.waiting) == 0 && asked != s.mirror.Frameworks[f.name].GetMaxRuntime().AsDuration():
		// fairfilld would refuse it, and its pods, which run already, would be safe from eviction.
		wanted.MaxRuntime = nil
	}
}

// noteTimeLimit has the frameworks planned again that a change to a queue's limit may bear on.
func (s *session) noteTimeLimit(queue *fairfillv1.Queue) {
	limit := queue.MaxRuntime.AsDuration()
	if s.timeLimits[queue.Name] == limit {
		return
	}
	if delete(s.timeLimits, queue.Name); limit > 0 {
		s.timeLimits[queue.Name] = limit
	}
	for name, f := range s.frameworks {
		if each := (object{frameworkKind, name}); f.HasOwnLimit() && s.refusalOf(each) != "" {
			s.forget(each)
		} else if f.EscapesQueueLimit() {
			s.dirtyFrameworks.Insert(name)
		}
	}
}

// hasTimedOut is false for a pod that no limit binds, though its task may have been given one.
func (s *session) hasTimedOut(p *pod) bool {
	return s.taskOf(p).GetEviction().GetReason() == fairfillv1.EndReason_END_REASON_TIME_LIMIT && !s.observes &&
		(p.framework.HasOwnLimit() || !p.framework.EscapesQueueLimit())
}

// reviewTimeLimits also tries again the evictions that were refused.
func (c *Controller) reviewTimeLimits() {
	for p := range c.limited {
		if time.Since(p.endOfTime) > limitMargin && !p.evicted && !p.isLeaving() && !p.hasSucceeded() && !c.protected.Has(p) {
			c.evictAtLimit(p)
		}
	}
}

func (c *Controller) evictAtLimit(p *pod) {
	// If the eviction is refused, the pod's next task will know nothing of this.
	if now := time.Now(); p.endOfTime.IsZero() || p.endOfTime.After(now) {
		p.endOfTime = now
		c.limited.Insert(p)
	}
	c.evict(p, &fairfillv1.Eviction{Reason: fairfillv1.EndReason_END_REASON_TIME_LIMIT})
}
