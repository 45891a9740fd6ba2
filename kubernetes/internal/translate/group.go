package translate

import (
	"cmp"
	"fmt"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// Source is an API that has PodGroups.
type Source string

// The APIs whose pod groups are gangs.
const (
	Kubernetes   Source = "scheduling.k8s.io"
	Coscheduling Source = "scheduling.x-k8s.io"
	Volcano      Source = "scheduling.volcano.sh"
)

// PodGroupResources says where each source's objects are. A cluster may have none of them.
var PodGroupResources = map[Source]schema.GroupVersionResource{
	Kubernetes:   {Group: string(Kubernetes), Version: "v1beta1", Resource: "podgroups"},
	Coscheduling: {Group: string(Coscheduling), Version: "v1alpha1", Resource: "podgroups"},
	Volcano:      {Group: string(Volcano), Version: "v1beta1", Resource: "podgroups"},
}

const (
	coschedulingLabel        = "scheduling.x-k8s.io/pod-group"
	oldCoschedulingLabel     = "pod-group.scheduling.sigs.k8s.io"
	coschedulingNameLabel    = "pod-group.scheduling.sigs.k8s.io/name"
	coschedulingMinimumLabel = "pod-group.scheduling.sigs.k8s.io/min-available"
	volcanoAnnotation        = "scheduling.volcano.sh/group-name"
	oldVolcanoAnnotation     = "scheduling.k8s.io/group-name"
	volcanoMinimumAnnotation = "scheduling.volcano.sh/group-min-member"
)

// PodAnnotations are all the annotations of a pod that this package reads.
var PodAnnotations = []string{
	volcanoAnnotation, oldVolcanoAnnotation, volcanoMinimumAnnotation, corev1.MirrorPodAnnotationKey,
}

// Group names a pod group. The zero value is that of a pod in none.
type Group struct {
	Source          Source
	Namespace, Name string
}

// GroupOf returns the group that a pod says it is in.
func GroupOf(pod *corev1.Pod) Group {
	if group := pod.Spec.SchedulingGroup; group != nil && group.PodGroupName != nil {
		return Group{Kubernetes, pod.Namespace, *group.PodGroupName}
	}
	if name := cmp.Or(pod.Labels[coschedulingLabel], pod.Labels[oldCoschedulingLabel], pod.Labels[coschedulingNameLabel]); name != "" {
		return Group{Coscheduling, pod.Namespace, name}
	}
	if name := cmp.Or(pod.Annotations[volcanoAnnotation], pod.Annotations[oldVolcanoAnnotation]); name != "" {
		return Group{Volcano, pod.Namespace, name}
	}
	if pod.Annotations[volcanoMinimumAnnotation] != "" {
		return Group{Volcano, pod.Namespace, ownerOf(pod)}
	}
	return Group{}
}

// Minimum returns how many of a group's pods must start together. It reads the group's object, or
// if that is nil, one of its pods.
func Minimum(group Group, object *unstructured.Unstructured, member *corev1.Pod) (int, error) {
	if object != nil {
		return minimumOfObject(group, object)
	}
	key, text := coschedulingMinimumLabel, member.Labels[coschedulingMinimumLabel]
	if text == "" {
		key, text = volcanoMinimumAnnotation, member.Annotations[volcanoMinimumAnnotation]
	}
	if text == "" || group.Source == Kubernetes {
		return 0, fmt.Errorf("the PodGroup %q of %s does not exist", group.Name, group.Source)
	}
	minimum, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%s: expected a whole number, not %q", key, text)
	}
	return int(minimum), nil
}

func minimumOfObject(group Group, object *unstructured.Unstructured) (int, error) {
	spec, _ := object.Object["spec"].(map[string]any)
	for _, rule := range []string{"schedulingConstraints", "resourceClaims", "parentCompositePodGroupName", "networkTopology"} {
		if spec[rule] != nil {
			return 0, fmt.Errorf("fairfill does not support %s, which the PodGroup %q has", rule, group.Name)
		}
	}
	path := []string{"minMember"}
	if group.Source == Kubernetes {
		path = []string{"schedulingPolicy", "gang", "minCount"}
	}
	minimum, _, err := unstructured.NestedInt64(spec, path...)
	if err != nil {
		return 0, fmt.Errorf("the PodGroup %q: %w", group.Name, err)
	}
	return int(minimum), nil
}
