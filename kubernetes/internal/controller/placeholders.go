package controller

// A Spark application's PodGroup has a minimum of one pod, the driver, but minResources for the
// executors too, which the driver creates only once it runs. Without room for them, drivers could
// fill the cluster and wait for ever. So the gang gets one more framework, whose tasks have no pods.
// They are granted with the driver's. A further pod takes the room of some of them if it can, and
// otherwise they are released in the round in which it asks fairfilld for a place.

import (
	"cmp"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// planPlaceholders takes the pods of the gang's minimum.
func (s *session) planPlaceholders(j job, q quorum, minimum []*pod, w *writes) {
	g := j.gang
	if len(q.running) == 0 {
		g.startedAt = time.Time{}
	} else if g.startedAt.IsZero() {
		g.startedAt = time.Now()
	}
	if len(q.terms.Resources) == 0 || len(minimum) == 0 || s.observes {
		s.setPlaceholder(j, "")
		return
	}
	first := slices.MinFunc(minimum, byAge)
	placeholder := translate.PlaceholderOf(q.terms.Resources, first.Pod, first.shape.Shape, s.levels)
	if placeholder == nil {
		s.setPlaceholder(j, "")
		return
	}
	held, unwanted := s.placeholderTasks(placeholder.Name)
	count := placeholder.CountIn(without(q.terms, minimum).Resources)
	if until := g.startedAt.Add(s.patience.placeholder); g.startedAt.IsZero() {
		// Its tasks outlasted its pods, and the gang must wait for its turn again.
		held, unwanted = nil, append(unwanted, held...)
	} else if until.Before(time.Now()) {
		count = 0
	} else {
		held = s.handOver(j, placeholder, held, w)
		count = min(len(held), placeholder.CountIn(without(q.terms, j.podsThatNeedRoom()).Resources))
		first.framework.replanBy(until)
	}
	if count == 0 {
		s.setPlaceholder(j, "")
		return
	}
	s.setPlaceholder(j, placeholder.Name)
	w.release(append(unwanted, held[min(count, len(held)):]...))
	wanted := placeholder.Framework(placeholder.Name, s.queueOf[first.Namespace], nil)
	wanted.MinTasks, wanted.MaxTasks = int64(count), proto.Int64(int64(count))
	if q.terms.AddTo(wanted); !s.isSent(wanted) {
		w.specs = append(w.specs, wanted)
	}
}

// handOver binds waiting members where placeholders hold their room, and returns the placeholders
// that are left. If that room went back to fairfilld, the next driver in line could take it.
func (s *session) handOver(j job, placeholder *translate.Placeholder, held []*fairfillv1.Task, w *writes) []*fairfillv1.Task {
	for _, f := range j.frameworks {
		// Only fairfilld knows where a pod with more rules may go.
		if f.groups != "" || !f.NeedsOnlyRoomAndLabels() {
			continue
		}
		for _, p := range inTurn(f.waiting) {
			needed := placeholder.CountFor(p.Requests)
			for i := 0; p.asks() && i+needed <= len(held); i++ {
				if node := held[i].Server; node == held[i+needed-1].Server && s.cluster.Admits(p.Pod, node) {
					w.release(held[i : i+needed])
					held = slices.Delete(held, i, i+needed)
					s.move(p, p.Pod, node)
					s.bind(p)
					break
				}
			}
		}
	}
	return held
}

// placeholderTasks orders them by server, so that the room which is given up lies together.
func (s *session) placeholderTasks(name string) (held, revoked []*fairfillv1.Task) {
	for _, task := range s.mirror.Tasks[name] {
		if task.Eviction == nil {
			held = append(held, task)
		} else {
			revoked = append(revoked, task)
		}
	}
	slices.SortFunc(held, func(a, b *fairfillv1.Task) int { return cmp.Compare(a.Server, b.Server) })
	return held, revoked
}

func (j job) podsThatNeedRoom() (pods []*pod) {
	for p := range j.gang.members {
		if p.framework != nil && !p.isLeaving() && (p.node != "" || p.asks()) {
			pods = append(pods, p)
		}
	}
	return pods
}

// setPlaceholder has the gang's earlier one removed from fairfilld in this round.
func (s *session) setPlaceholder(j job, name string) {
	if old := j.gang.placeholder; old != name && old != "" {
		delete(s.placeholders, old)
		s.unclaimed.Insert(old)
	}
	if j.gang.placeholder = name; name != "" {
		s.placeholders[name] = j.group()
	}
}
