package controller

import (
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"
)

// screen sets the obstacle of each waiting pod. If a selector cannot say where the others may go,
// it returns the nodes that are open to at least one of them.
func (s *session) screen(f *framework) []string {
	now := time.Now()
	f.closed, f.conditional, f.version, f.replanAt = "", false, s.version, time.Time{}
	maps.DeleteFunc(f.avoided, func(_ string, until time.Time) bool { return until.Before(now) })
	for _, until := range f.avoided {
		f.replanBy(until)
	}
	needsList := f.NeedsList || len(f.avoided) > 0
	var candidates []*pod
	for p := range f.waiting {
		if p.obstacle = s.obstacleOf(p); p.obstacle == "" {
			candidates = append(candidates, p)
			needsList = needsList || s.cluster.NeedsMoreThanLabels(p.Pod)
		}
		if p.retryAt.After(now) {
			f.replanBy(p.retryAt)
		}
	}
	f.conditional = needsList || len(candidates) < len(f.waiting)
	if !needsList {
		return nil
	}
	slices.SortFunc(candidates, byAge)
	return s.listOpenNodes(f, candidates)
}

// obstacleOf says what keeps a waiting pod off every node, or returns "".
func (s *session) obstacleOf(p *pod) string {
	if err := s.cluster.Check(p.Pod); err != nil {
		return err.Error()
	}
	if refusal := s.refusalOf(object{frameworkKind, p.framework.Name}); refusal != "" {
		return "fairfilld refused the pod: " + refusal
	}
	if s.queueOf[p.Namespace] == "" {
		return "the pod's namespace is not known yet"
	}
	if time.Now().Before(p.retryAt) {
		return bindingFault(p.bindError)
	}
	return ""
}

func (s *session) listOpenNodes(f *framework, candidates []*pod) []string {
	open := sets.Set[string]{}
	obstacles := map[string]string{} // By likeness.
	for _, p := range candidates {
		likeness := s.cluster.Likeness(p.Pod)
		if _, known := obstacles[likeness]; !known {
			nodes, closed := s.cluster.RulesOf(p.Pod).OpenNodes()
			open.Insert(nodes...)
			if len(nodes) == 0 {
				obstacles[likeness] = "no node is open to the pod; nodes: " + closed
			} else {
				obstacles[likeness], f.closed = "", closed
			}
		}
		p.obstacle = obstacles[likeness]
	}
	for node := range f.avoided {
		open.Delete(node)
	}
	// An empty list would mean every node.
	if len(open) == 0 {
		for _, p := range candidates {
			if p.obstacle == "" {
				p.obstacle = "the nodes that are open to the pod could not take it a moment ago"
			}
		}
	}
	// Or a reallocation would take the running pods for strays. The limit of one keeps others off.
	if f.OnePerNode {
		for p := range f.placed {
			open.Insert(p.node)
		}
	}
	return sets.List(open)
}

func (f *framework) replanBy(moment time.Time) {
	if f.replanAt.IsZero() || moment.Before(f.replanAt) {
		f.replanAt = moment
	}
}
