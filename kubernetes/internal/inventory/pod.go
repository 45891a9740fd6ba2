package inventory

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

// Pod is a pod with its requests and claims worked out.
type Pod struct {
	*corev1.Pod
	// Requests is what kube-scheduler counts: while the pod is resized, the greater of its sizes.
	Requests Resources
	// Held is the demand of its task. That is less only while it waits to grow; see Apportion.
	Held Resources
	// Claimed follows from other objects, and is set by whoever knows them.
	Claimed Claimed

	admitted    Resources
	waitsToGrow bool
	claims      []claim
}

// NewPod works out a pod's requests and claims.
func NewPod(pod *corev1.Pod) *Pod {
	requests := Requests(pod)
	admitted := admittedPart(pod, requests)
	return &Pod{
		Pod:         pod,
		Requests:    requests,
		Held:        admitted,
		admitted:    admitted,
		waitsToGrow: !maps.Equal(admitted, requests),
		claims:      claimsOf(pod),
	}
}

// Thousandths holds amounts that may be parts of a device.
type Thousandths map[corev1.ResourceName]int64

// Claimed is what a pod's unbound volumes and its devices add to its own spec.
type Claimed struct {
	// DeviceNeed and VolumeNeed are the keys of what it asks for, or "".
	DeviceNeed, VolumeNeed string
	Demand                 Thousandths
	// Replaced are those of its requests that the demand stands for.
	Replaced []corev1.ResourceName
	// Reach has the nodes that are left to it by each choice which has been made.
	Reach []*corev1.NodeSelector
	// SharesNode is set if others of its gang must be on its node, for the sake of a claim.
	SharesNode bool
	// SharesDevices is set if it is charged for devices that its eviction would not free.
	SharesDevices bool
}

// isFromClaim reports whether a request is met through a claim, on a node with these allocatable resources.
func (p *Pod) isFromClaim(resource corev1.ResourceName, allocatable Resources) bool {
	return allocatable[resource] == 0 && slices.Contains(p.Claimed.Replaced, resource)
}

// Wants returns the pod's requests, with the whole devices of its claims.
func (p *Pod) Wants() Resources {
	if len(p.Claimed.Demand)+len(p.Claimed.Replaced) == 0 {
		return p.Requests
	}
	wants := maps.Clone(p.Requests)
	for _, resource := range p.Claimed.Replaced {
		delete(wants, resource)
	}
	for resource, amount := range p.Claimed.Demand {
		if amount >= 1000 && !IsVolumeResource(string(resource)) {
			wants[resource] += amount / 1000
		}
	}
	return wants
}
