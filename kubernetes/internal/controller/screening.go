package controller

import (
	"errors"
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/filter"
	"fairfill/kubernetes/internal/translate"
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
		if p.obstacle = s.obstacleOf(p); p.asks() {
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

// obstacleOf says what keeps a waiting pod off every node, if anything does.
func (s *session) obstacleOf(p *pod) translate.Cause {
	if err := s.cluster.Check(p.Pod); errors.Is(err, filter.ErrNotProvided) {
		return translate.NeedsNodes(err.Error())
	} else if err != nil {
		return translate.Blocked(err.Error())
	}
	if refusal := s.refusalOf(object{frameworkKind, p.framework.Name}); refusal != "" {
		return translate.Blocked("fairfilld refused the pod: " + refusal)
	}
	if s.queueOf[p.Namespace] == "" {
		return translate.Blocked("the pod's namespace is not known yet")
	}
	if time.Now().Before(p.retryAt) {
		return bindingFault(p.bindError)
	}
	return translate.Cause{}
}

func (s *session) listOpenNodes(f *framework, candidates []*pod) []string {
	open := sets.Set[string]{}
	obstacles := map[string]translate.Cause{} // By likeness.
	for _, p := range candidates {
		likeness := s.cluster.Likeness(p.Pod)
		if _, known := obstacles[likeness]; !known {
			nodes, closed := s.cluster.RulesOf(p.Pod).OpenNodes()
			open.Insert(nodes...)
			if len(nodes) == 0 {
				obstacles[likeness] = translate.NeedsNodes("no node is open to the pod; nodes: " + closed)
			} else {
				obstacles[likeness], f.closed = translate.Cause{}, closed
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
			if p.asks() {
				p.obstacle = translate.NeedsNodes("the nodes that are open to the pod could not take it a moment ago")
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
