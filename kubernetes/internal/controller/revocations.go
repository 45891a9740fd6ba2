package controller

import (
	"log/slog"
	"time"

	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	fairfillv1 "fairfill/v1"
)

// firstProtection is how long a pod is first passed over after its eviction was refused.
const firstProtection = 30 * time.Second

// carryOutRevocations comes last in a round, when fairfilld has spared the tasks that need not go.
// An evicted pod keeps its task until it is gone, and only then is its room granted to another.
func (s *session) carryOutRevocations() {
	for p := range s.revoked {
		var eviction *fairfillv1.Eviction
		if p.framework != nil {
			eviction = s.mirror.Tasks[p.framework.Name][p.task].GetEviction()
		}
		switch {
		case eviction == nil || p.evicted || p.isLeaving():
		case !p.isBound():
			continue
		case eviction.Reason == fairfillv1.EndReason_END_REASON_CONSTRAINT && !p.settled:
			p.settled = true
			s.regroup(p)
		case s.observes:
			s.abandoned.Insert(p.task)
			s.dirtyFrameworks.Insert(p.framework.Name)
		case eviction.Reason == fairfillv1.EndReason_END_REASON_OVERFULL || p.shortage != noShortage:
			// The task was revoked before fairfilld heard of the shortage, or in the moment in which
			// a pod that moves to another framework has two tasks.
			s.protect(p)
		case eviction.Reason == fairfillv1.EndReason_END_REASON_DRAIN && s.dirtyServers.Has(p.node):
			continue // The next round undoes the drain, since only Kubernetes may cordon a node.
		default:
			s.evict(p)
		}
		s.revoked.Delete(p)
	}
}

func (c *Controller) evict(p *pod) {
	p.evicted = true
	c.kubernetes.Evict(p.Pod.Pod, c.inbox.onFailure(func(err error) {
		if p.evicted = false; c.isKnown(p) && !p.isLeaving() {
			slog.Info("an eviction was refused, and is taken back", "namespace", p.Namespace, "pod", p.Name, "error", err)
			c.protect(p)
		}
	}))
}

// protect moves a pod to a framework that is not preemptible for a while, which takes back its
// revocation and makes the next reallocation look for another victim.
func (c *Controller) protect(p *pod) {
	p.protectedUntil = backOff(firstProtection, p.protections)
	p.protections++
	c.protected.Insert(p)
	c.regroup(p)
}

func (c *Controller) endProtections(isOver func(*pod) bool) {
	for p := range c.protected {
		if isOver(p) {
			c.protected.Delete(p)
			c.regroup(p)
		}
	}
}

func (c *Controller) setBudget(budget *policyv1.PodDisruptionBudget, exists bool) {
	selector, err := metav1.LabelSelectorAsSelector(budget.Spec.Selector)
	if err == nil && (!exists || budget.Status.DisruptionsAllowed > 0) {
		c.endProtections(func(p *pod) bool { return p.Namespace == budget.Namespace && selector.Matches(labels.Set(p.Labels)) })
	}
}
