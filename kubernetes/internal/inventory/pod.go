package inventory

import (
	"maps"

	corev1 "k8s.io/api/core/v1"
)

// Pod is a pod with its requests and claims worked out.
type Pod struct {
	*corev1.Pod
	// Requests is what kube-scheduler counts: while the pod is resized, the greater of its sizes.
	Requests Resources
	// Held is the demand of its task. That is less only while it waits to grow; see Apportion.
	Held Resources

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
