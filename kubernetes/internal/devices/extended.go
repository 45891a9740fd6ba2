package devices

// A pod may ask for nvidia.com/gpu on a node where no device plugin has it, but a class does. The
// scheduler then makes a claim for the pod, and tells the kubelet which container gets which devices.

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/kubernetes/internal/inventory"
)

// isExtended reports whether a scheduler made the claim, for a pod's extended resources.
func isExtended(claim *resourcev1.ResourceClaim) bool {
	return claim.Annotations[resourcev1.ExtendedResourceClaimAnnotation] == "true"
}

// extendedClaimName follows from the pod, so a second attempt finds what a crashed one has left.
// It is "" for a pod without extended resources.
func extendedClaimName(pod *inventory.Pod) string {
	if status := pod.Status.ExtendedResourceClaimStatus; status != nil {
		return status.ResourceClaimName
	}
	for name := range pod.Requests {
		if strings.Contains(string(name), "/") {
			hash := sha256.Sum256([]byte(pod.UID))
			return fmt.Sprintf("%s-extended-resources-%x", strings.TrimRight(fmt.Sprintf("%.200s", pod.Name), ".-"), hash[:4])
		}
	}
	return ""
}

// owesClaim reports whether a failed binding has left the name of a claim in the pod's status. The API
// server lets nobody clear that, and a kubelet would wait for the claim even where a device plugin serves the pod.
func (c *Catalog) owesClaim(pod *inventory.Pod) bool {
	status := pod.Status.ExtendedResourceClaimStatus
	return status != nil && pod.Spec.NodeName == "" && !c.IsAllocated(ClaimKey{pod.Namespace, status.ResourceClaimName})
}

func (s *classSet) backed(requests inventory.Resources) (backed inventory.Resources) {
	for name, amount := range requests {
		if s.backing[name] == nil {
			continue
		}
		if backed == nil {
			backed = inventory.Resources{}
		}
		backed[name] = amount
	}
	return backed
}

// extendedClaim is being put together for one pod on one node.
type extendedClaim struct {
	requests []resourcev1.DeviceRequest
	mappings []corev1.ContainerExtendedResourceRequest
}

// extendedClaimFor returns nil if device plugins serve all of these resources on the node.
func (s *stock) extendedClaimFor(pod *corev1.Pod, resources inventory.Resources) (*resourcev1.ResourceClaim, []corev1.ContainerExtendedResourceRequest) {
	var e extendedClaim
	for _, resource := range slices.Sorted(maps.Keys(resources)) {
		if class := s.classes.backing[resource]; class != nil && !s.hasPlugin(resource) {
			e.addResource(pod, resource, class.Name)
		}
	}
	if len(e.requests) == 0 {
		return nil, nil
	}
	return &resourcev1.ResourceClaim{
		ObjectMeta: metav1.ObjectMeta{
			Namespace:       pod.Namespace,
			Annotations:     map[string]string{resourcev1.ExtendedResourceClaimAnnotation: "true"},
			OwnerReferences: []metav1.OwnerReference{{APIVersion: "v1", Kind: "Pod", Name: pod.Name, UID: pod.UID, Controller: new(true)}},
		},
		Spec: resourcev1.ResourceClaimSpec{Devices: resourcev1.DeviceClaim{Requests: e.requests}},
	}, e.mappings
}

// addResource gives each container that keeps running its own devices. An init container borrows
// those of the containers that start after it, and all init containers share one request for the
// rest. So an init container of 3 GPUs before a container of 2 makes 3 in all, as the pod's requests say.
func (e *extendedClaim) addResource(pod *corev1.Pod, resource corev1.ResourceName, class string) {
	addRequest := func(count int64) int {
		e.requests = append(e.requests, resourcev1.DeviceRequest{
			Name:    fmt.Sprint("request-", len(e.requests)),
			Exactly: &resourcev1.ExactDeviceRequest{DeviceClassName: class, AllocationMode: resourcev1.DeviceAllocationModeExactCount, Count: count},
		})
		return len(e.requests) - 1
	}
	var later []int
	rest := -1
	for i, container := range slices.Backward(slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers)) {
		give := func(request int) {
			e.mappings = append(e.mappings, corev1.ContainerExtendedResourceRequest{
				ContainerName: container.Name, ResourceName: string(resource), RequestName: e.requests[request].Name,
			})
		}
		lacking := container.Resources.Requests.Name(resource, "").Value()
		isSidecar := container.RestartPolicy != nil && *container.RestartPolicy == corev1.ContainerRestartPolicyAlways
		if lacking > 0 && (i >= len(pod.Spec.InitContainers) || isSidecar) {
			later = append(later, addRequest(lacking))
			give(later[len(later)-1])
			continue
		}
		for _, request := range later {
			if lacking > 0 {
				give(request)
				lacking -= e.requests[request].Exactly.Count
			}
		}
		if lacking > 0 {
			if rest < 0 {
				rest = addRequest(0)
			}
			e.requests[rest].Exactly.Count = max(e.requests[rest].Exactly.Count, lacking)
			give(rest)
		}
	}
}
