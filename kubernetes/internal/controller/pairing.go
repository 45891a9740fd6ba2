package controller

import (
	"cmp"
	"maps"
	"slices"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// pair gives each placed pod a task on its node, where there is one, and returns the other tasks.
func (s *session) pair(f *framework) []*fairfillv1.Task {
	tasks := s.mirror.Tasks[f.name]
	free := maps.Clone(tasks)
	var unpaired []*pod
	for p := range f.placed {
		if tasks[p.task] == nil || s.abandoned.Has(p.task) {
			p.task = 0
			unpaired = append(unpaired, p)
		} else {
			s.hold(p, tasks[p.task])
			delete(free, p.task)
		}
	}
	// After a restart, a revoked task must go to the pod that was evicted for it, not to a second one.
	// And the oldest task, whose time is up first, must go to the pod that was bound first.
	slices.SortFunc(unpaired, func(a, b *pod) int {
		return cmp.Or(trueLast(a.isLeaving(), b.isLeaving()), translate.BoundAt(a.Pod.Pod).Compare(translate.BoundAt(b.Pod.Pod)), byAge(a, b))
	})
	byServer := map[string][]*fairfillv1.Task{}
	for _, task := range revokedLast(free) {
		if !s.abandoned.Has(task.Id) {
			byServer[task.Server] = append(byServer[task.Server], task)
		}
	}
	for _, p := range unpaired {
		// A task that is stopping was another pod's, and would end under one that runs on.
		if there := byServer[p.node]; len(there) > 0 && (p.isEnding() || !there[0].Eviction.GetStopping()) {
			s.hold(p, there[0])
			delete(free, p.task)
			byServer[p.node] = there[1:]
		}
	}
	return revokedLast(free)
}

func (s *session) hold(p *pod, task *fairfillv1.Task) {
	p.task = task.Id
	s.grants.Delete(task.Id)
	if task.Eviction != nil {
		s.revoked.Insert(p)
	}
}

func revokedLast(tasks map[uint64]*fairfillv1.Task) []*fairfillv1.Task {
	return slices.SortedFunc(maps.Values(tasks), func(a, b *fairfillv1.Task) int {
		return cmp.Or(trueLast(a.Eviction != nil, b.Eviction != nil), cmp.Compare(a.Id, b.Id))
	})
}

func trueLast(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
