package devices

import (
	"errors"
	"maps"
	"runtime"
	"slices"

	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/dynamic-resource-allocation/structured"

	"fairfill/kubernetes/internal/inventory"
)

// mostLongSearches is how many may take too long before the other nodes are taken to be no better.
const mostLongSearches = 3

// searchers bounds the surveys that run at once, so that their searches end in time.
var searchers = make(chan struct{}, max(runtime.GOMAXPROCS(0), 2))

// question is a node as it was at one moment. Its stock is nil if it is gone.
type question struct {
	stock        *stock
	taken        structured.AllocatedState
	isAllCounted bool
	last         answer
}

// answer is what the allocator says of a need on one node.
type answer struct {
	stock      *stock
	now, empty *outcome // Nil where the devices are not to be had.
	// isCountable is set if any devices of the right resources would serve there.
	isCountable  bool
	isAllCounted bool
	err          error
}

// outcome is what an allocation comes to.
type outcome struct {
	usage inventory.Thousandths
	rank  int // How far down their lists of alternatives its requests had to go.
	// isRough is set if there may be room for the usage where there is none for the claims.
	isRough bool
}

func (a answer) saysTheSameAs(b answer) bool {
	isSameNow := a.now == b.now || a.now != nil && b.now != nil && a.now.rank == b.now.rank && maps.Equal(a.now.usage, b.now.usage)
	return a.stock == b.stock && isSameNow && a.isAllCounted == b.isAllCounted && (a.err == nil) == (b.err == nil)
}

func (n *Need) answerAll(questions map[string]question) map[string]answer {
	searchers <- struct{}{}
	defer func() { <-searchers }()
	answers, longSearches := make(map[string]answer, len(questions)), 0
	for node, q := range questions {
		switch {
		case q.stock == nil:
			answers[node] = answer{}
		case longSearches >= mostLongSearches:
			answers[node] = answer{stock: q.stock, err: errSearchTooLong}
		default:
			if answers[node] = n.answer(q); errors.Is(answers[node].err, errSearchTooLong) {
				longSearches++
			}
		}
	}
	return answers
}

func (n *Need) answer(q question) answer {
	claims := n.claims
	extended, _ := q.stock.extendedClaimFor(n.pod, n.extended)
	if extended != nil {
		claims = append(slices.Clip(claims), extended)
	} else if n.owesClaim {
		return answer{stock: q.stock}
	}
	try := func(taken structured.AllocatedState) (*outcome, []resourcev1.AllocationResult, error) {
		allocations, err := q.stock.allocate(claims, taken)
		if allocations == nil {
			return nil, nil, err
		}
		t, rank := q.stock.newTally(), 0
		for i, claim := range claims {
			t.add(claim, &allocations[i])
			rank += rankOf(claim, &allocations[i])
		}
		t.addExtended(n.extended, extended)
		return &outcome{isRough: t.isRough(), usage: t.total(), rank: rank}, allocations, nil
	}
	a := q.last
	if a.stock != q.stock || a.err != nil {
		var allocations []resourcev1.AllocationResult
		a = answer{stock: q.stock}
		a.empty, allocations, a.err = try(noAllocations())
		a.isCountable = a.empty != nil && !a.empty.isRough && q.stock.isCountable(claims, allocations, a.empty.usage)
	}
	a.isAllCounted, a.now = q.isAllCounted, a.empty
	if isEmpty := len(q.taken.AllocatedDevices)+len(q.taken.AllocatedSharedDeviceIDs) == 0; a.empty != nil && !isEmpty {
		a.now, _, a.err = try(q.taken)
	}
	return a
}

func (n *Need) hasAlternatives() bool {
	return slices.ContainsFunc(n.claims, func(claim *resourcev1.ResourceClaim) bool {
		return slices.ContainsFunc(claim.Spec.Devices.Requests, func(each resourcev1.DeviceRequest) bool { return each.Exactly == nil })
	})
}

func rankOf(claim *resourcev1.ResourceClaim, allocation *resourcev1.AllocationResult) (sum int) {
	ranks := map[string]int{}
	for _, result := range allocation.Devices.Results {
		ranks[result.Request] = requestFor(claim, &result).rank
	}
	for _, rank := range ranks {
		sum += rank
	}
	return sum
}

// isCountable reports whether each request either takes all of its class on the node, or could take any of it.
func (s *stock) isCountable(claims []*resourcev1.ResourceClaim, allocations []resourcev1.AllocationResult, usage inventory.Thousandths) bool {
	for i, claim := range claims {
		checked := ""
		for _, result := range allocations[i].Devices.Results {
			if result.Request == checked || !takesDevice(&result) {
				continue
			}
			checked = result.Request
			asked, chosen := requestFor(claim, &result), s.devices[idOf(&result)]
			resource := s.classes.resourceOf(asked.DeviceClassName)
			peers := s.local[resource]
			differs := func(d *device) bool { return !d.canReplace(chosen) || !d.matches(asked.Selectors) }
			switch {
			case chosen == nil || chosen.node == anyNode || len(chosen.ConsumesCounters) > 0:
				return false
			case usage[resource] == whole*int64(len(peers)):
			case len(claim.Spec.Devices.Constraints) > 0 || slices.ContainsFunc(peers, differs):
				return false
			}
		}
	}
	return true
}

func (d *device) canReplace(other *device) bool {
	isSameTaint := func(a, b resourcev1.DeviceTaint) bool {
		return a.Key == b.Key && a.Value == b.Value && a.Effect == b.Effect
	}
	return len(d.ConsumesCounters) == 0 && d.isShareable() == other.isShareable() && slices.Equal(d.resources, other.resources) &&
		slices.EqualFunc(d.Taints, other.Taints, isSameTaint) && (!d.isShareable() || equality.Semantic.DeepEqual(d.Capacity, other.Capacity))
}
