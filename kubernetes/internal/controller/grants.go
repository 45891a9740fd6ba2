package controller

import (
	"log/slog"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

const (
	firstBindPause = time.Second
	// avoidance is how long a node is left out after a grant there could not be used. Without it,
	// fairfilld would make the same grant again at once.
	avoidance = 5 * time.Second
)

// match is a waiting pod that takes room on its task's node, though it is not yet bound.
type match struct {
	pod  *pod
	task *fairfillv1.Task
}

// useGrants binds waiting pods to those of the free tasks that are grants, and returns the rest.
func (s *session) useGrants(j job, free map[*framework][]*fairfillv1.Task) (surplus []*fairfillv1.Task) {
	missing, err := s.missingMembers(j)
	// A gang that has begun to run keeps the room that it lacks, or a crash between two of its
	// bindings would hand that room to others.
	keeps := 0
	if missing > 0 && slices.ContainsFunc(j, (*framework).runs) {
		keeps = missing
	}
	var matches []match
	for _, f := range j {
		var waiting []*pod
		if err == nil && !s.observes && len(free[f]) > 0 {
			waiting = slices.DeleteFunc(oldestFirst(f.waiting), func(p *pod) bool { return s.obstacleOf(p) != translate.Cause{} })
		}
		hasNominees := slices.ContainsFunc(waiting, func(p *pod) bool { return p.nominatedNode() != "" })
		for _, task := range free[f] {
			isUsable := s.grants.Has(task.Id) || len(matches) < keeps
			if len(waiting) == 0 || !isUsable || task.Eviction != nil {
				surplus = append(surplus, task)
			} else if i := s.takerOf(waiting, task.Server, hasNominees); i < 0 {
				f.avoid(task.Server)
				surplus = append(surplus, task)
			} else {
				s.move(waiting[i], waiting[i].Pod, task.Server)
				matches = append(matches, match{waiting[i], task})
				copy(waiting[1:], waiting[:i])
				waiting = waiting[1:]
			}
		}
	}
	for _, m := range matches {
		if len(matches) < missing {
			s.move(m.pod, m.pod.Pod, "")
			surplus = append(surplus, m.task)
		} else {
			s.bind(m)
		}
	}
	return surplus
}

// takerOf returns the index of the pod that gets a grant on the node, or -1. That is one which is
// nominated to the node, or else the first that the node admits.
func (s *session) takerOf(pods []*pod, node string, hasNominees bool) int {
	if hasNominees {
		isNominee := func(p *pod) bool { return p.nominatedNode() == node }
		if i := slices.IndexFunc(pods, isNominee); i >= 0 && s.cluster.Admits(pods[i].Pod, node) {
			return i
		}
	}
	refused := sets.Set[string]{}
	for i, p := range pods {
		if likeness := s.cluster.Likeness(p.Pod); !refused.Has(likeness) {
			if s.cluster.Admits(p.Pod, node) {
				return i
			}
			refused.Insert(likeness)
		}
	}
	return -1
}

// runs reports whether a pod of the framework takes room and is not shutting down.
func (f *framework) runs() bool {
	for p := range f.placed {
		if !p.isLeaving() {
			return true
		}
	}
	return false
}

func (f *framework) avoid(node string) {
	if f.avoided == nil {
		f.avoided = map[string]time.Time{}
	}
	f.avoided[node] = time.Now().Add(avoidance)
}

func (s *session) bind(m match) {
	s.hold(m.pod, m.task)
	c := s.Controller // The answer may come in a later session.
	c.kubernetes.Bind(m.pod.Pod.Pod, m.task.Server, c.inbox.onFailure(func(err error) { c.bindingFailed(m.pod, err) }))
}

func (c *Controller) bindingFailed(p *pod, err error) {
	if !c.isKnown(p) || p.isBound() {
		return
	}
	slog.Warn("a binding failed", "namespace", p.Namespace, "pod", p.Name, "node", p.node, "error", err)
	p.bindError, p.retryAt = err, backOff(firstBindPause, p.bindFailures)
	p.bindFailures++
	c.move(p, p.Pod, "")
	c.regroup(p)
	if p.framework != nil {
		cause := bindingFault(err)
		c.kubernetes.ReportWaiting(p.Pod.Pod, cause.Reason, cause.Message)
	}
}

func bindingFault(err error) translate.Cause {
	return translate.Cause{Reason: corev1.PodReasonSchedulerError, Message: "the binding failed, and will be tried again: " + err.Error()}
}
