package controller

// When a running gang loses a member, the others are idle until its owner replaces it, and a Job
// first waits for 10 seconds or more. The backlog would take the room meanwhile. So for a bounded
// time the gang keeps the member's task, and the next pod of that framework gets it like a grant.

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

// keepRoom takes the tasks that no pod holds and the pods that are ending, by framework, and removes
// from both those whose room the gang keeps.
func (s *session) keepRoom(j job, q quorum, free map[*framework][]*fairfillv1.Task, ending map[*framework][]*pod) {
	g := j.gang
	// Nothing replaces a pod that has no owner.
	isOwned := slices.ContainsFunc(q.running, func(p *pod) bool { return metav1.GetControllerOfNoCopy(p) != nil })
	if q.missing == 0 || !isOwned || s.observes {
		g.shortSince = time.Time{}
		return
	}
	if g.shortSince.IsZero() {
		g.shortSince = time.Now()
	}
	until := g.shortSince.Add(s.patience.replacement)
	if until.Before(time.Now()) {
		return
	}
	// A pod of another shape may fill the gap, and may need this very room for that.
	unborn := q.missing
	for _, f := range j.frameworks {
		unborn -= len(f.waiting)
	}
	left := q.missing
	for _, f := range j.frameworks {
		keeps := func(task *fairfillv1.Task) bool {
			if left == 0 || f.kept >= len(f.waiting) && unborn <= 0 || !s.isWorthKeeping(task) {
				return false
			}
			if f.kept >= len(f.waiting) {
				unborn--
			}
			left--
			f.kept++
			f.replanBy(until)
			return true
		}
		free[f] = slices.DeleteFunc(free[f], keeps)
		ending[f] = slices.DeleteFunc(ending[f], func(p *pod) bool { return keeps(s.taskOf(p)) })
	}
}

func (s *session) isWorthKeeping(task *fairfillv1.Task) bool {
	if task == nil || task.Eviction != nil || s.abandoned.Has(task.Id) {
		return false
	}
	node := s.cluster.Node(task.Server)
	return node != nil && inventory.Schedulable(node)
}
