package controller

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"fairfill/kubernetes/internal/metrics"
	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// job is what is planned together: one framework, or all those of a gang.
type job []*framework

// writes is what a round has to tell fairfilld about frameworks.
type writes struct {
	specs    []spec
	adopting []*framework
	surplus  []uint64
	gone     []string
}

// syncFrameworks adopts before it releases. So a pod that moves to another framework holds its
// room throughout, and a promise of that room is cancelled instead of granted.
func (s *session) syncFrameworks(ctx context.Context) error {
	var w writes
	for _, j := range s.takeDirtyJobs(&w) {
		s.plan(j, &w)
	}
	if err := s.apply(ctx, w.specs); err != nil {
		return err
	}
	for _, each := range w.specs {
		each.(*fairfillv1.Framework).Running = nil // The rest is what isSent compares.
		if s.refusalOf(objectOf(each)) != "" {
			s.setAside(s.frameworks[each.GetName()])
		}
	}
	for _, f := range w.adopting {
		s.pair(f)
	}
	if err := s.release(ctx, w.surplus); err != nil {
		return err
	}
	return s.remove(ctx, frameworkKind, w.gone)
}

func (s *session) takeDirtyJobs(w *writes) (jobs []job) {
	for _, name := range drain(s.dirtyFrameworks) {
		if f := s.frameworks[name]; f == nil {
			s.drop(name, w)
		} else if f.Group.Name != "" {
			s.dirtyGroups.Insert(f.Group)
		} else {
			jobs = append(jobs, job{f})
		}
	}
	for group := range s.dirtyGroups {
		if j := s.gangOf(group); len(j) > 0 {
			jobs = append(jobs, j)
		}
	}
	clear(s.dirtyGroups)
	return jobs
}

// drop has a framework removed, if it is the adapter's.
func (s *session) drop(name string, w *writes) {
	s.asking.Delete(name)
	if held := s.mirror.Frameworks[name]; held != nil && translate.IsOfPods(held) {
		w.gone = append(w.gone, name)
	} else if s.frameworks[name] == nil {
		delete(s.sent, object{frameworkKind, name})
	}
}

// plan gives a job's grants to its pods, and works out what its frameworks should be now.
func (s *session) plan(j job, w *writes) {
	free := map[*framework][]*fairfillv1.Task{}
	for _, f := range j {
		free[f] = s.pair(f)
	}
	for _, task := range s.useGrants(j, free) {
		if s.grants.Has(task.Id) {
			metrics.ReturnedGrants.Inc()
		}
		w.surplus = append(w.surplus, task.Id)
	}
	lists := map[*framework][]string{}
	for _, f := range j {
		lists[f] = s.screen(f)
	}
	minimums := s.minimumsOf(j)
	for _, f := range j {
		s.dirtyFrameworks.Delete(f.Name)
		s.assignPromises(f)
		s.describe(f, lists[f], minimums[f], w)
	}
}

// describe asks for a task for each pod that takes room or may, and adopts those that have none.
func (s *session) describe(f *framework, servers []string, minimum int, w *writes) {
	placed, asking := map[string]int64{}, 0
	total, running := 0, map[string]int64{}
	for p := range f.placed {
		if s.mirror.Servers[p.node] != nil {
			placed[p.node]++
			total++
		}
	}
	for p := range f.placed {
		if p.task == 0 && placed[p.node] > 0 {
			running[p.node] = placed[p.node]
		}
	}
	for p := range f.waiting {
		if p.asks() {
			asking++
		}
	}
	if total+asking == 0 {
		s.drop(f.Name, w)
		return
	}
	wanted := f.Framework(s.queueOf[f.Namespace])
	wanted.MaxTasks = proto.Int64(int64(total + asking))
	wanted.MinTasks = int64(minimum)
	if f.hasShortage() {
		wanted.Preemptible = proto.Bool(false)
	}
	if s.asking.Delete(f.Name); asking > 0 {
		s.asking.Insert(f.Name)
		wanted.Servers = servers
	}
	if s.refusalOf(object{frameworkKind, f.Name}) != "" || len(running) == 0 && s.isSent(wanted) {
		return
	}
	if len(running) > 0 {
		wanted.Running = running
		w.adopting = append(w.adopting, f)
	}
	w.specs = append(w.specs, wanted)
}

// setAside moves the running pods out of a framework that fairfilld refused, so that they count.
func (s *session) setAside(f *framework) {
	s.dirtyFrameworks.Insert(f.Name)
	for _, p := range f.placed.UnsortedList() {
		s.protect(p)
	}
}

// pair gives each placed pod a task on its node, where there is one, and returns the other tasks.
func (s *session) pair(f *framework) []*fairfillv1.Task {
	tasks := s.mirror.Tasks[f.Name]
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
	slices.SortFunc(unpaired, func(a, b *pod) int { return cmp.Or(trueLast(a.isLeaving(), b.isLeaving()), byAge(a, b)) })
	byServer := map[string][]*fairfillv1.Task{}
	for _, task := range revokedLast(free) {
		if !s.abandoned.Has(task.Id) {
			byServer[task.Server] = append(byServer[task.Server], task)
		}
	}
	for _, p := range unpaired {
		if there := byServer[p.node]; len(there) > 0 {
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
