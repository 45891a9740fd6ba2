package translate

import (
	"math"
	"strings"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/inventory"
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
func PlaceholderOf(needed inventory.Resources, first *inventory.Pod, shape *Shape) *Placeholder {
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
	template.Demand, template.Groups, template.Topology = quantities(size), nil, nil
	// A launcher without GPUs says nothing of the nodes that its workers will accept.
	if template.Selector = nodeSelectorOf(first.Pod); !isLikeFirst {
		template.Selector, template.Tolerations = marker, []string{"*"}
	}
	placeholder := &Shape{Namespace: shape.Namespace, Group: shape.Group, template: template}
	return &Placeholder{placeholder.named(first.Pod), size}
}

// CountIn returns how many placeholders these amounts have room for.
func (p *Placeholder) CountIn(amounts inventory.Resources) int {
	count := int64(mostPlaceholders)
	for resource, amount := range p.size {
		count = min(count, amounts[resource]/amount)
	}
	return int(count)
}
