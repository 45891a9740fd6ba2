package devices

// A survey says which nodes are open to a need, and what it demands of fairfilld.
//
// A node is open if the allocator finds the devices there now. It is also open, though full, if the
// count is all that matters there: any 2 of 8 equal GPUs serve a claim for 2. Only on such a node may
// fairfilld evict or reserve for the need. On any other it could free the wrong devices, again and again.

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/inventory"
)

// retryInterval is how long a node stays closed after its search took too long.
const retryInterval = time.Minute

// Findings is what a survey has found so far.
type Findings struct {
	// IsKnown is false until the first answers have come.
	IsKnown bool
	// Demand is the least that the need takes on any node.
	Demand inventory.Thousandths
	// Nodes are those that are open, in order.
	Nodes []string
	// Err is why the allocator failed on some node, if it did.
	Err error
}

// Survey is for the catalog's goroutine, and searches on others.
type Survey struct {
	Findings
	catalog *Catalog
	need    *Need
	answers map[string]answer // By node.
	stale   sets.Set[string]
	running chan map[string]answer
	retryAt time.Time
}

// NewSurvey returns one that has asked no node yet.
func (c *Catalog) NewSurvey(need *Need) *Survey {
	s := &Survey{catalog: c, need: need, answers: map[string]answer{}, stale: sets.New(slices.Collect(c.cluster.NodeNames())...)}
	s.Demand = s.statedDemand()
	return s
}

// Outdate has these nodes asked again.
func (s *Survey) Outdate(nodes []string) { s.stale.Insert(nodes...) }

// Start asks the nodes that need it, and reports whether it has begun to. It calls wake, from another
// goroutine, once Collect would not wait.
func (s *Survey) Start(wake func()) bool {
	if !s.retryAt.IsZero() && s.retryAt.Before(time.Now()) {
		s.retryAt = time.Time{}
		for node, each := range s.answers {
			if each.err != nil {
				s.stale.Insert(node)
			}
		}
	}
	if s.running != nil || len(s.stale) == 0 && s.IsKnown {
		return false
	}
	questions := map[string]question{}
	for node := range s.stale {
		q := question{stock: s.catalog.stockOf(node), last: s.answers[node]}
		if q.stock != nil {
			q.taken, q.isAllCounted = s.catalog.takenOn(q.stock)
		}
		questions[node] = q
	}
	clear(s.stale)
	s.running = make(chan map[string]answer, 1)
	go func(need *Need, running chan<- map[string]answer) {
		running <- need.answerAll(questions)
		wake()
	}(s.need, s.running)
	return true
}

// Collect takes in the answers if they come before the deadline, and reports whether they change the findings.
func (s *Survey) Collect(deadline time.Time) bool {
	if s.running == nil || len(s.running) == 0 && deadline.Before(time.Now()) {
		return false
	}
	var answers map[string]answer
	select {
	case answers = <-s.running:
	case <-time.After(max(time.Until(deadline), time.Millisecond)):
		return false
	}
	s.running = nil
	differs := !s.IsKnown
	for node, each := range answers {
		differs = differs || !each.saysTheSameAs(s.answers[node])
		if s.answers[node] = each; each.stock == nil {
			delete(s.answers, node)
		}
		if errors.Is(each.err, errSearchTooLong) && s.retryAt.IsZero() {
			s.retryAt = time.Now().Add(retryInterval)
		}
	}
	if differs {
		s.Findings = s.summary()
	}
	return differs
}

// summary takes the demand of the best alternatives that are free, or else of the best that exist.
func (s *Survey) summary() Findings {
	var free, possible []*outcome
	found := Findings{IsKnown: true, Demand: s.statedDemand()}
	for _, each := range s.answers {
		if found.Err = cmp.Or(found.Err, each.err); each.now != nil {
			free = append(free, each.now)
		}
		if each.empty != nil {
			possible = append(possible, each.empty)
		}
	}
	// Without alternatives, the demand stays the same while nodes fill, and so does the pods' framework.
	if len(free) > 0 && s.need.hasAlternatives() {
		found.Demand = leastOfTheBest(free)
	} else if len(possible) > 0 {
		found.Demand = leastOfTheBest(slices.Concat(possible, free))
	}
	for node, each := range s.answers {
		if each.now != nil || each.isCountable && each.isAllCounted && isExact(found.Demand, each.empty.usage) {
			found.Nodes = append(found.Nodes, node)
		}
	}
	slices.Sort(found.Nodes)
	return found
}

func leastOfTheBest(outcomes []*outcome) inventory.Thousandths {
	best := slices.MinFunc(outcomes, func(a, b *outcome) int { return cmp.Compare(a.rank, b.rank) })
	least := maps.Clone(best.usage)
	for _, each := range outcomes {
		for resource, amount := range least {
			if each.rank == best.rank {
				least[resource] = min(amount, each.usage[resource])
			}
		}
	}
	maps.DeleteFunc(least, func(_ corev1.ResourceName, amount int64) bool { return amount == 0 })
	return least
}

// isExact reports whether room for the demand is room for the usage. A class that selects only this
// node's model may be in the usage alone, since its devices there are the very same.
func isExact(demand, usage inventory.Thousandths) bool {
	for resource, amount := range demand {
		if usage[resource] != amount {
			return false
		}
	}
	return len(demand) > 0 || len(usage) == 0
}

// statedDemand is for a need that no node could serve. Its queue should still show that it waits.
func (s *Survey) statedDemand() inventory.Thousandths {
	t := (&stock{classes: s.catalog.classes}).newTally()
	for _, claim := range s.need.claims {
		for _, each := range claim.Spec.Devices.Requests {
			for _, alternative := range alternativesOf(each) {
				if alternative.rank == 0 {
					t.usage[t.classes.resourceOf(alternative.DeviceClassName)] += whole * min(max(alternative.count, 1), resourcev1.AllocationResultsMaxSize)
				}
			}
		}
	}
	t.addExtended(s.need.extended, nil)
	return t.total()
}
