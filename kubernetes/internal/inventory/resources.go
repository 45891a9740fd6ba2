package inventory

import (
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	resourcehelper "k8s.io/component-helpers/resource"
)

// Resources holds amounts above zero as kube-scheduler counts them: cpu in thousandths, and all else
// in whole units.
type Resources map[corev1.ResourceName]int64

// mostAmount is the most that fairfill holds of anything. It also keeps sums from overflowing.
const mostAmount = 1 << 51

// Beyond returns by how much these amounts exceed the others, where they do.
func (r Resources) Beyond(others Resources) Resources {
	excess := Resources{}
	for resource, amount := range r {
		if amount > others[resource] {
			excess[resource] = amount - others[resource]
		}
	}
	return excess
}

// Add adds the others to these amounts.
func (r Resources) Add(others Resources) {
	for resource, amount := range others {
		r[resource] = min(r[resource]+amount, mostAmount+1)
	}
}

// AmountsIn returns the amounts of a list of quantities.
func AmountsIn(list corev1.ResourceList) Resources { return amountsOf(list, mostAmount) }

// Requests returns what a pod takes of its node, its place among the node's pods included.
func Requests(pod *corev1.Pod) Resources {
	requests := resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{
		// While a pod is resized, it takes the greater of its old and new size.
		UseStatusResources: true,
		InPlacePodLevelResourcesVerticalScalingEnabled: true,
	})
	amounts := amountsOf(requests, mostAmount+1)
	amounts[corev1.ResourcePods] = 1
	return amounts
}

// Allocatable returns what a node has for pods.
func Allocatable(node *corev1.Node) Resources { return AmountsIn(node.Status.Allocatable) }

func amountsOf(list corev1.ResourceList, most int64) Resources {
	amounts := make(Resources, len(list)+1)
	for name, quantity := range list {
		// No pod requests attachable volumes, and a cluster has room for only so many resources.
		if quantity.Sign() <= 0 || strings.HasPrefix(string(name), corev1.ResourceAttachableVolumesPrefix) {
			continue
		}
		scale := resource.Scale(0)
		if name == corev1.ResourceCPU {
			scale = resource.Milli
		}
		amounts[name] = most
		if quantity.Cmp(*resource.NewScaledQuantity(most, scale)) < 0 {
			amounts[name] = quantity.ScaledValue(scale)
		}
	}
	return amounts
}
