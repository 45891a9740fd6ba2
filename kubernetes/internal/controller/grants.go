package controller

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

const firstBindPause = time.Second

var errLostRace = errors.New("the node that was granted has changed meanwhile")

// match is a waiting pod that takes room on its task's node, though it is not yet bound.
type match struct {
	pod  *pod
	task *fairfillv1.Task
}

// useGrants binds waiting pods to those of the free tasks that are grants, and leaves the rest in free.
func (s *session) useGrants(j job, free map[*framework][]*fairfillv1.Task) {
	if s.observes || !slices.ContainsFunc(j.frameworks, func(f *framework) bool { return len(free[f]) > 0 && len(f.waiting) > 0 }) {
		return
	}
	q := s.quorumOf(j.group())
	if q.err != nil {
		return
	}
	var matches []match
	hasBegun := len(q.running) > 0 || slices.ContainsFunc(j.frameworks, func(f *framework) bool { return slices.ContainsFunc(f.waiting.UnsortedList(), s.wasPrebinding) })
	for _, f := range j.frameworks {
		waiting := slices.DeleteFunc(inTurn(f.waiting), func(p *pod) bool { return s.obstacleOf(p).Reason != "" })
		takers := s.takersOf(waiting, free[f])
		free[f] = slices.DeleteFunc(free[f], func(task *fairfillv1.Task) bool {
			// A gang that has begun to run keeps the room that it lacks, or a crash between two of its
			// bindings would hand that room to others. So does a pod whose claims have been written.
			isUsable := s.grants.Has(task.Id) || hasBegun && len(matches) < q.missing || takers.nominees[task.Id] != nil && s.wasPrebinding(takers.nominees[task.Id])
			if !isUsable || task.Eviction != nil || s.abandoned.Has(task.Id) {
				return false
			}
			p := takers.take(task)
			if p == nil || !s.passesLastCheck(p, task) || !s.takeRoom(p, task) {
				return false
			}
			matches = append(matches, match{p, task})
			return true
		})
	}
	var matched []*pod
	for _, m := range matches {
		matched = append(matched, m.pod)
	}
	// Once a gang runs, each further member only brings it closer to being whole.
	mayBind := len(q.running) > 0 || q.shortfall("", matched) == ""
	if !mayBind {
		for _, m := range matches {
			s.move(m.pod, m.pod.Pod, "")
			free[m.pod.framework] = append(free[m.pod.framework], m.task)
		}
		return
	}
	// A member without claims waits for those of the others, or it would run without them.
	isHeldUp := j.gang != nil && !j.gang.hasBoundMember() && slices.ContainsFunc(slices.Concat(matched, q.running), func(p *pod) bool { return p.prebinding != nil })
	for _, m := range matches {
		s.hold(m.pod, m.task)
		m.pod.queueLimit = s.timeLimitOf(m.pod.Namespace)
		if m.pod.prebinding != nil || isHeldUp {
			s.prepare(m.pod)
		} else {
			s.bind(m.pod)
		}
	}
}

// takers hands out waiting pods in turn, except that a pod gets the node to which it is nominated.
type takers struct {
	nominees map[uint64]*pod // By task.
	others   []*pod
}

// takersOf gives a pod that still has devices no other node.
func (s *session) takersOf(waiting []*pod, tasks []*fairfillv1.Task) *takers {
	t, onServer := &takers{nominees: map[uint64]*pod{}}, map[string][]uint64{}
	for _, task := range tasks {
		if task.Eviction == nil {
			onServer[task.Server] = append(onServer[task.Server], task.Id)
		}
	}
	for _, p := range waiting {
		if ids := onServer[p.nominatedNode()]; len(ids) > 0 {
			t.nominees[ids[0]], onServer[p.nominatedNode()] = p, ids[1:]
		} else if !s.leftOver.Has(p) {
			t.others = append(t.others, p)
		}
	}
	return t
}

func (t *takers) take(task *fairfillv1.Task) (p *pod) {
	if p = t.nominees[task.Id]; p == nil && len(t.others) > 0 {
		p, t.others = t.others[0], t.others[1:]
	}
	return p
}

// passesLastCheck catches what has changed in Kubernetes since fairfilld made the grant.
func (s *session) passesLastCheck(p *pod, task *fairfillv1.Task) bool {
	if s.cluster.Admits(p.Pod, task.Server) && !s.meetsRival(p, task.Server) {
		return true
	}
	slog.Info("a grant lost a race, and is returned", "namespace", p.Namespace, "pod", p.Name, "node", task.Server)
	s.abandoned.Insert(task.Id)
	// If fairfilld should disagree for good, it would otherwise make the same grant again at once.
	if s.grants.Has(task.Id) {
		p.pause(errLostRace)
	}
	return false
}

// meetsRival looks for a clash of ports, claims or anti-affinity with a pod that fairfilld may not
// have known of: one that has just arrived on any node, or any that is on this one.
func (s *session) meetsRival(p *pod, nodeName string) bool {
	node, own := s.cluster.Node(nodeName), p.framework.relations()
	if len(own.Topology)+len(own.Groups) == 0 {
		return false
	}
	rivals := slices.Concat(s.arrivals, s.earlierArrivals)
	for neighbour := range s.cluster.PodsOn(nodeName) {
		rivals = append(rivals, s.pods[neighbour.UID])
	}
	return slices.ContainsFunc(rivals, func(rival *pod) bool {
		there := s.cluster.Node(rival.node)
		if there == nil || rival.framework == nil {
			return false
		}
		other := rival.framework.relations()
		return own.Repels(node, other, there) || other.Repels(there, own, node)
	})
}

func (f *framework) relations() translate.Relations { return f.Relations(strings.Fields(f.groups)) }

func (p *pod) pause(err error) {
	p.bindError, p.retryAt = err, backOff(firstBindPause, p.bindFailures)
	p.bindFailures++
}

// bind sends a pod to the node where it takes room. The answer may come in a later session.
func (c *Controller) bind(p *pod) {
	c.endPrebinding(p)
	annotations := translate.BindingAnnotations(p.Pod.Pod, p.queueLimit)
	c.kubernetes.Bind(p.Pod.Pod, p.node, annotations, c.inbox.onFailure(func(err error) { c.bindingFailed(p, err) }))
}

func (c *Controller) bindingFailed(p *pod, err error) {
	if !c.isKnown(p) || p.isBound() {
		return
	}
	slog.Warn("a binding failed", "namespace", p.Namespace, "pod", p.Name, "node", p.node, "error", err)
	p.pause(err)
	p.freeAt = time.Now()
	c.move(p, p.Pod, "")
	c.reshape(p)
	if p.framework != nil {
		cause := bindingFault(err)
		c.kubernetes.ReportWaiting(p.Pod.Pod, cause.Reason, cause.Message)
	}
}

func bindingFault(err error) translate.Cause {
	return translate.Cause{Reason: corev1.PodReasonSchedulerError, Message: "the binding failed, and will be tried again: " + err.Error()}
}
