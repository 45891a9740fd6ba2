package inventory

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

// resizable are the resources whose requests may change while a pod runs.
var resizable = []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory}

// admittedPart returns a pod's requests without any growth that its kubelet has not accepted. That
// goes by the sizes in its status, since a resize has no condition until the kubelet has seen it.
func admittedPart(pod *corev1.Pod, requests Resources) Resources {
	if len(pod.Status.ContainerStatuses) == 0 {
		return requests
	}
	accepted := *pod
	accepted.Spec.Containers = sizedAsIn(pod.Status.ContainerStatuses, pod.Spec.Containers)
	accepted.Spec.InitContainers = sizedAsIn(pod.Status.InitContainerStatuses, pod.Spec.InitContainers)
	if pod.Spec.Resources != nil && pod.Status.Resources != nil {
		accepted.Spec.Resources = pod.Status.Resources
	}
	sizes, admitted := Requests(&accepted), maps.Clone(requests)
	for _, resource := range resizable {
		if sizes[resource] == 0 {
			delete(admitted, resource)
		} else if sizes[resource] < admitted[resource] {
			admitted[resource] = sizes[resource]
		}
	}
	if maps.Equal(admitted, requests) {
		return requests
	}
	return admitted
}

// sizedAsIn returns the containers with the requests that their statuses show, where they show any.
func sizedAsIn(statuses []corev1.ContainerStatus, containers []corev1.Container) []corev1.Container {
	sized := slices.Clone(containers)
	for _, status := range statuses {
		i := slices.IndexFunc(sized, func(container corev1.Container) bool { return container.Name == status.Name })
		switch {
		case i < 0:
		case status.AllocatedResources != nil:
			sized[i].Resources.Requests = status.AllocatedResources
		case status.Resources != nil:
			sized[i].Resources.Requests = status.Resources.Requests
		}
	}
	return sized
}
