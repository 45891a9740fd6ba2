package devices

import (
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"

	"fairfill/kubernetes/internal/inventory"
)

// mostExtended is far more than any node has, and keeps a sum of thousandths from overflowing.
const mostExtended = 1 << 30

// Cards has the numbers of a pod's devices, by resource, where the node has cards.
type Cards map[string][]int32

// tally adds up what a pod's claims take on one node.
type tally struct {
	*stock
	usage inventory.Thousandths
	taken map[corev1.ResourceName][]*device
}

func (s *stock) newTally() tally {
	return tally{s, inventory.Thousandths{}, map[corev1.ResourceName][]*device{}}
}

// add counts a device under every class that selects it. So a limit on all GPUs also holds for a
// claim of a class that has only one model. A device on a network is no node's, and is not counted.
func (t tally) add(claim *resourcev1.ResourceClaim, allocation *resourcev1.AllocationResult) {
	for i := range allocation.Devices.Results {
		result := &allocation.Devices.Results[i]
		switch d := t.devices[idOf(result)]; {
		case !takesDevice(result):
		case d != nil && d.node != anyNode:
			for _, resource := range d.resources {
				t.usage[resource] += d.partFor(result)
				t.taken[resource] = append(t.taken[resource], d)
			}
		case d == nil && result.ShareID == nil && allocation.NodeSelector != nil:
			// Its driver is restarting, and the pod still has it.
			t.usage[t.classes.resourceOf(requestFor(claim, result).DeviceClassName)] += whole
		}
	}
}

// partFor rounds down, so that fairfilld sees room on a card wherever the allocator does.
func (d *device) partFor(result *resourcev1.DeviceRequestAllocationResult) int64 {
	if result.ShareID == nil {
		return whole
	}
	part := int64(1)
	for name, consumed := range result.ConsumedCapacity {
		if total := d.Capacity[name].Value; total.Sign() > 0 {
			part = max(part, int64(whole*consumed.AsApproximateFloat64()/total.AsApproximateFloat64()+1e-9))
		}
	}
	return min(part, whole)
}

// isRough reports whether it has parts of devices that are not one part of one card, which is all that a task can say.
func (t tally) isRough() bool {
	for resource, taken := range t.taken {
		if t.usage[resource] < whole*int64(len(taken)) && (len(taken) > 1 || !t.hasCards(resource)) {
			return true
		}
	}
	return false
}

// total rounds a sum of 1.5 cards down to 1, since a task has either a part of one card or whole ones.
func (t tally) total() inventory.Thousandths {
	for resource, amount := range t.usage {
		if amount > whole {
			t.usage[resource] = amount - amount%whole
		}
	}
	return t.usage
}

func (t tally) cards() (cards Cards) {
	for resource, amount := range t.total() {
		if !t.hasCards(resource) {
			continue
		}
		var numbers []int32
		for i, d := range t.local[resource] {
			if slices.Contains(t.taken[resource], d) {
				numbers = append(numbers, int32(i))
			}
		}
		if count := int(max(amount/whole, 1)); count <= len(numbers) {
			if cards == nil {
				cards = Cards{}
			}
			cards[string(resource)] = numbers[:count]
		}
	}
	return cards
}

// addExtended counts the extended resources that no claim stands for.
func (t tally) addExtended(requests inventory.Resources, claim *resourcev1.ResourceClaim) {
	for _, name := range slices.Sorted(maps.Keys(requests)) {
		if t.classes.backing[name] == nil {
			continue // The class has gone since the need was worked out.
		}
		class := t.classes.backing[name].Name
		isOfClass := func(request resourcev1.DeviceRequest) bool {
			return request.Exactly != nil && request.Exactly.DeviceClassName == class
		}
		if claim == nil || !slices.ContainsFunc(claim.Spec.Devices.Requests, isOfClass) {
			t.usage[t.classes.resourceOf(class)] += min(requests[name], mostExtended) * whole
		}
	}
}

// request is a claim's request, or one of its alternatives.
type request struct {
	DeviceClassName string
	Selectors       []resourcev1.DeviceSelector
	count           int64
	rank            int // Its place among the alternatives.
}

func alternativesOf(each resourcev1.DeviceRequest) map[string]request {
	if exactly := each.Exactly; exactly != nil {
		return map[string]request{"": {exactly.DeviceClassName, exactly.Selectors, exactly.Count, 0}}
	}
	alternatives := map[string]request{}
	for rank, sub := range each.FirstAvailable {
		alternatives[sub.Name] = request{sub.DeviceClassName, sub.Selectors, sub.Count, rank}
	}
	return alternatives
}

func requestFor(claim *resourcev1.ResourceClaim, result *resourcev1.DeviceRequestAllocationResult) request {
	name, alternative, _ := strings.Cut(result.Request, "/")
	for _, each := range claim.Spec.Devices.Requests {
		if each.Name == name {
			return alternativesOf(each)[alternative]
		}
	}
	return request{}
}

// UsageOn returns what a need's claims hold, for a pod on that node.
func (c *Catalog) UsageOn(node string, need *Need) (inventory.Thousandths, Cards) {
	s := c.stockOf(node)
	if s == nil {
		s = &stock{classes: c.classes, node: &corev1.Node{}}
	}
	t := s.newTally()
	var extended *resourcev1.ResourceClaim
	for _, key := range need.paid {
		if claim := c.Claim(key); claim != nil && claim.Status.Allocation != nil {
			if t.add(claim, claim.Status.Allocation); isExtended(claim) {
				extended = claim
			}
		}
	}
	t.addExtended(need.extended, extended)
	return t.total(), t.cards()
}
