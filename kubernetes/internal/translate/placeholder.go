package translate

import (
	"math"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

// mostPlaceholders leaves room for a gang's pods within fairfilld's limit on its minimum.
const mostPlaceholders = 1000

// Placeholder is the shape of tasks that hold room for pods which a gang has yet to create.
type Placeholder struct {
	*Shape
	size inventory.Resources
}

// PlaceholderOf divides what a gang needs beyond its first pod, or returns nil if that is nothing.
// The pods to come are not known, so each part is about as large as the first, or has one device.
// A driver of 1 CPU in a gang that needs 3 thus gets two placeholders of 1.
func PlaceholderOf(needed inventory.Resources, first *inventory.Pod, shape *Shape, levels Levels) *Placeholder {
	rest := needed.Beyond(first.Requests)
	parts, devices, isLikeFirst := int64(1), int64(math.MaxInt64), true
	for resource, amount := range rest {
		if strings.Contains(string(resource), "/") {
			devices = min(devices, amount)
		}
		if unit := first.Requests[resource]; unit > 0 {
			parts = max(parts, (amount+unit-1)/unit)
		} else if resource != corev1.ResourceCPU && resource != corev1.ResourceMemory {
			isLikeFirst = false
		}
	}
	if devices != math.MaxInt64 {
		parts = devices
	}
	size := inventory.Resources{}
	for resource, amount := range rest {
		size[resource] = max(amount/min(parts, mostPlaceholders), 1)
	}
	if len(size) == 0 {
		return nil
	}
	template := proto.CloneOf(shape.template)
	template.Demand, template.Groups = quantities(size), nil
	// On few nodes, their room also serves pods that are larger than the first.
	template.Topology = slices.DeleteFunc(template.Topology, func(rule *fairfillv1.TopologyRule) bool { return rule.Rule != together })
	for _, label := range append(slices.Clone(levels), "") {
		template.Topology = append(template.Topology, &fairfillv1.TopologyRule{Rule: together, Label: label, Soft: true})
	}
	// A launcher without GPUs says nothing of the nodes that its workers will accept.
	if template.Selector = nodeSelectorOf(first.Pod); !isLikeFirst {
		template.Selector, template.Tolerations = marker, []string{"*"}
	}
	placeholder := &Shape{Namespace: shape.Namespace, Group: shape.Group, template: template}
	return &Placeholder{placeholder.named(first.Pod), size}
}

// CountFor returns how many placeholders it takes to make room for these requests.
func (p *Placeholder) CountFor(requests inventory.Resources) int {
	count := int64(1)
	for resource, amount := range p.size {
		count = max(count, (requests[resource]+amount-1)/amount)
	}
	return int(min(count, mostPlaceholders+1))
}

// NeedsOnlyRoomAndLabels reports whether the pods have no hard rule that the inventory's Admits leaves out.
func (s *Shape) NeedsOnlyRoomAndLabels() bool {
	isHard := func(rule *fairfillv1.TopologyRule) bool { return !rule.Soft }
	return !s.hasClaims && !strings.Contains(s.template.Selector, featureLabelPrefix) && !slices.ContainsFunc(s.template.Topology, isHard)
}

// CountIn returns how many placeholders these amounts have room for.
func (p *Placeholder) CountIn(amounts inventory.Resources) int {
	count := int64(mostPlaceholders)
	for resource, amount := range p.size {
		count = min(count, amounts[resource]/amount)
	}
	return int(count)
}
