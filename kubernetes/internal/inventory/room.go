package inventory

import (
	"cmp"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
)

// hasRoom reports whether the node's other pods leave what this one requests.
func (c *Cluster) hasRoom(pod *Pod, n *node) bool {
	for resource, amount := range pod.Requests {
		if pod.isFromClaim(resource, n.allocatable) {
			continue // The allocator says whether there is room.
		}
		free := n.allocatable[resource] - amount
		for other := range c.pods[n.Name] {
			if free -= other.Requests[resource]; free < 0 {
				break
			}
		}
		if free < 0 {
			return false
		}
	}
	return true
}

// Apportion works out what each pod on a node holds. It returns the pods for which that has changed,
// and the resources in which the node is over-full.
//
// A pod that waits to grow holds what the kubelet has admitted, and as much of the rest as is free.
// On a node of 4 CPUs where another pod has 1, a pod that grows from 2 to 4 thus holds 3. No new pod
// gets the room that it waits for, and yet the wish alone does not make the node over-full.
func (c *Cluster) Apportion(name string) (changed []*Pod, lacking sets.Set[corev1.ResourceName]) {
	n := c.nodes[name]
	if n == nil {
		return nil, nil
	}
	free, lacking := maps.Clone(n.allocatable), sets.Set[corev1.ResourceName]{}
	var growing []*Pod
	for pod := range c.pods[name] {
		for resource, amount := range pod.admitted {
			isOfDevices := pod.isFromClaim(resource, n.allocatable) && len(c.supplies[name].Devices) > 0
			if amount > free[resource] && c.Knows(resource) && !isOfDevices {
				lacking.Insert(resource)
			}
			free[resource] = max(free[resource]-amount, 0)
		}
		if pod.waitsToGrow {
			growing = append(growing, pod)
		}
	}
	// Any order will do that is the same each time, and after a restart.
	slices.SortFunc(growing, func(a, b *Pod) int { return cmp.Compare(a.UID, b.UID) })
	for _, pod := range growing {
		held := maps.Clone(pod.admitted)
		for resource, wanted := range pod.Requests.Beyond(pod.admitted) {
			if taken := min(wanted, free[resource]); taken > 0 {
				held[resource] += taken
				free[resource] -= taken
			}
		}
		if !maps.Equal(held, pod.Held) {
			pod.Held = held
			changed = append(changed, pod)
		}
	}
	return changed, lacking
}
