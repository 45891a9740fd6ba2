package controller

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/metrics"
	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// job is what is planned together: one framework, or all those of a gang.
type job struct {
	frameworks []*framework
	gang       *gang
}

func (j job) group() translate.Group { return j.frameworks[0].Group }

// writes is what a round has to tell fairfilld about frameworks.
type writes struct {
	specs     []spec
	adopting  []*framework
	stopping  []*pod
	miscarded []*pod
	surplus   []uint64
}

// syncFrameworks adopts before it releases. So a pod that moves to another framework holds its
// room throughout, and a promise of that room is cancelled instead of granted.
func (s *session) syncFrameworks(ctx context.Context) error {
	s.recountBudgets()
	// Jobs whose pods have begun to end go first, or a reallocation could come between the commits,
	// and evict a healthy pod for a newcomer that the ending one makes room for.
	var first, rest writes
	for _, j := range s.takeDirtyJobs() {
		if w := s.plan(j); len(w.stopping) > 0 {
			first.add(w)
		} else {
			rest.add(w)
		}
	}
	for _, w := range []writes{first, rest} {
		if err := s.write(ctx, w); err != nil {
			return err
		}
	}
	if err := s.release(ctx, append(first.surplus, rest.surplus...), &fairfillv1.ReleaseRequest{}); err != nil {
		return err
	}
	return s.removeUnclaimed(ctx)
}

func (w *writes) add(other writes) {
	w.specs, w.adopting = append(w.specs, other.specs...), append(w.adopting, other.adopting...)
	w.stopping, w.surplus = append(w.stopping, other.stopping...), append(w.surplus, other.surplus...)
	w.miscarded = append(w.miscarded, other.miscarded...)
}

func (w *writes) release(tasks []*fairfillv1.Task) {
	for _, task := range tasks {
		w.surplus = append(w.surplus, task.Id)
	}
}

func (s *session) write(ctx context.Context, w writes) error {
	if err := s.apply(ctx, w.specs); err != nil {
		return err
	}
	for _, f := range w.adopting {
		s.pair(f)
	}
	for _, each := range w.specs {
		each.(*fairfillv1.Framework).Running = nil // The rest is what isSent compares.
		if f := s.frameworks[each.GetName()]; f != nil && s.refusalOf(objectOf(each)) != "" {
			s.setAside(f)
		}
	}
	if err := s.correctCards(ctx, w.miscarded); err != nil {
		return err
	}
	return s.stop(ctx, w.stopping)
}

func (s *session) takeDirtyJobs() (jobs []job) {
	for _, name := range drain(s.dirtyFrameworks) {
		if group, isPlaceholder := s.placeholders[name]; isPlaceholder {
			s.dirtyGroups.Insert(group)
		} else if f := s.frameworks[name]; f == nil {
			s.unclaimed.Insert(name)
		} else if f.Group.Name != "" {
			s.dirtyGroups.Insert(f.Group)
		} else {
			jobs = append(jobs, job{frameworks: []*framework{f}})
		}
	}
	for group := range s.dirtyGroups {
		if g := s.gangs[group]; g != nil && len(g.frameworks) > 0 {
			jobs = append(jobs, g.job())
		} else if g != nil && len(g.members) == 0 {
			delete(s.gangs, group)
		}
	}
	clear(s.dirtyGroups)
	return jobs
}

// removeUnclaimed removes the adapter's frameworks that stand for nothing any more. After a restart,
// only the plans have shown which of those without pods are placeholders.
func (s *session) removeUnclaimed(ctx context.Context) error {
	var gone []string
	for _, name := range drain(s.unclaimed) {
		if _, isPlaceholder := s.placeholders[name]; isPlaceholder {
			continue
		}
		s.asking.Delete(name)
		if held := s.mirror.Frameworks[name]; held != nil && translate.IsOfPods(held) {
			gone = append(gone, name)
		} else if s.frameworks[name] == nil {
			delete(s.sent, object{frameworkKind, name})
		}
	}
	return s.remove(ctx, frameworkKind, gone)
}

// plan gives a job's grants to its pods, and works out what its frameworks should be now.
func (s *session) plan(j job) (w writes) {
	free, ending := map[*framework][]*fairfillv1.Task{}, map[*framework][]*pod{}
	for _, f := range j.frameworks {
		f.kept, f.replanAt = 0, time.Time{}
		free[f], ending[f] = s.pair(f), s.notYetStopping(f)
	}
	s.useGrants(j, free)
	for _, f := range j.frameworks {
		s.screen(f)
	}
	q, minimums := s.quorumOf(j.group()), map[*framework]int{}
	if j.gang != nil {
		s.keepRoom(j, q, free, ending)
		minimum := s.minimumOf(j, q)
		for _, p := range minimum {
			minimums[p.framework]++
		}
		s.planPlaceholders(j, q, minimum, &w)
	}
	for _, f := range j.frameworks {
		for _, task := range free[f] {
			if s.grants.Has(task.Id) {
				metrics.ReturnedGrants.Inc()
			}
		}
		w.release(free[f])
		w.stopping = append(w.stopping, ending[f]...)
		w.miscarded = append(w.miscarded, s.miscarded(f)...)
		s.dirtyFrameworks.Delete(f.name)
		s.assignPromises(f)
		s.describe(f, q.terms, minimums[f], &w)
	}
	if j.gang != nil && len(j.gang.members) == 0 {
		delete(s.gangs, j.group())
	}
	return w
}

func (s *session) notYetStopping(f *framework) (pods []*pod) {
	for p := range f.placed {
		if p.isEnding() && s.mirror.Servers[p.node] != nil && !s.taskOf(p).GetEviction().GetStopping() {
			pods = append(pods, p)
		}
	}
	return pods
}

// screen sets the obstacle of each waiting pod.
func (s *session) screen(f *framework) {
	for p := range f.waiting {
		p.obstacle = cmp.Or(s.obstacleOf(p), s.leftOverFault(p))
		if p.retryAt.After(time.Now()) {
			f.replanBy(p.retryAt)
		}
	}
	s.rationVolumes(f)
	s.version++
}

// obstacleOf says what keeps a waiting pod from asking for a task, if anything does.
func (s *session) obstacleOf(p *pod) translate.Cause {
	if p.framework.Fault != "" {
		return translate.Blocked(p.framework.Fault)
	}
	if p.awaitsOwner {
		return p.ownerFault()
	}
	if fault := s.claimFault(p); fault != "" {
		return translate.Blocked(fault)
	}
	if err := s.cluster.Check(p.Pod); errors.Is(err, inventory.ErrNotProvided) {
		return translate.NeedsNodes(err.Error())
	} else if err != nil {
		return translate.Blocked(err.Error())
	}
	if refusal := s.refusalOf(object{frameworkKind, p.framework.name}); refusal != "" {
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

func (f *framework) replanBy(moment time.Time) {
	if f.replanAt.IsZero() || moment.Before(f.replanAt) {
		f.replanAt = moment
	}
}

// describe asks for a task for each pod that takes room or may, and adopts those that have none.
func (s *session) describe(f *framework, terms translate.Terms, minimum int, w *writes) {
	placed, staying, asking := 0, 0, 0
	for p := range f.placed {
		if s.mirror.Servers[p.node] != nil {
			// At a time limit, fairfilld has taken the task off max_tasks before the pod begins to end.
			if placed++; !p.isEnding() && !s.hasTimedOut(p) {
				staying++
			}
		}
	}
	for p := range f.waiting {
		if p.asks() {
			asking++
		}
	}
	// An observer shows the demand of every pod, since another scheduler may yet place one that fairfill could not.
	isOnlyShown := s.observes && asking == 0 && s.queueOf[f.Namespace] != ""
	if s.observes && s.queueOf[f.Namespace] != "" {
		asking = len(f.waiting)
	}
	if placed+asking+f.kept == 0 {
		s.unclaimed.Insert(f.name)
		s.removeIfEmpty(f)
		return
	}
	wanted := f.Framework(f.name, s.queueOf[f.Namespace], strings.Fields(f.groups))
	wanted.MaxTasks, wanted.MinTasks = proto.Int64(int64(staying+max(asking, f.kept))), int64(minimum)
	if f.kept > 0 {
		wanted.MinTasks = int64(max(minimum, staying+f.kept))
	}
	wanted.EvictLast = f.evictsLast
	s.fitToTimeLimit(f, wanted)
	terms.AddTo(wanted)
	s.addBudget(f, wanted)
	if f.hasShortage() {
		wanted.Preemptible = proto.Bool(false)
	}
	if s.asking.Delete(f.name); asking > 0 {
		s.asking.Insert(f.name)
		f.AddNodeState(s.cluster, wanted)
		translate.KeepOff(wanted, strings.Fields(f.avoided))
		if nodes, isNarrowed := s.openNodes(f); isOnlyShown {
			translate.KeepTo(wanted, nil)
		} else if isNarrowed {
			translate.KeepTo(wanted, nodes)
		}
	}
	running := s.runningOf(f)
	if s.refusalOf(object{frameworkKind, f.name}) != "" || len(running) == 0 && s.isSent(wanted) {
		return
	}
	if len(running) > 0 {
		wanted.Running = running
		w.adopting = append(w.adopting, f)
	}
	w.specs = append(w.specs, wanted)
}

// runningOf returns how many tasks there should be on each server where a pod has none.
func (s *session) runningOf(f *framework) map[string]int64 {
	running := map[string]int64{}
	for p := range f.placed {
		if p.task == 0 && s.mirror.Servers[p.node] != nil {
			running[p.node]++
		}
	}
	if len(running) == 0 {
		return nil
	}
	for _, task := range s.mirror.Tasks[f.name] {
		if running[task.Server] > 0 {
			running[task.Server]++
		}
	}
	return running
}

// setAside moves the running pods out of a framework that fairfilld refused, so that they count.
func (s *session) setAside(f *framework) {
	s.dirtyFrameworks.Insert(f.name)
	// The rest of its gang must not be granted before the next round has withdrawn it.
	s.skipsFill = true
	for _, p := range f.placed.UnsortedList() {
		s.protect(p)
	}
}
