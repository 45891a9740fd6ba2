package translate

import (
	"cmp"
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/sets"
)

// Source is an API that has PodGroups, or the name of an OwnerKind.
type Source string

// The APIs whose pod groups are gangs.
const (
	Kubernetes   Source = "scheduling.k8s.io"
	Coscheduling Source = "scheduling.x-k8s.io"
	Volcano      Source = "scheduling.volcano.sh"
)

// PodGroupResources says where each source's objects are, the newest version first. A cluster may
// have none of them.
var PodGroupResources = map[Source][]schema.GroupVersionResource{
	Kubernetes:   versionsOf(string(Kubernetes), "podgroups", "v1beta1", "v1alpha3", "v1alpha2"),
	Coscheduling: versionsOf(string(Coscheduling), "podgroups", "v1alpha1"),
	Volcano:      versionsOf(string(Volcano), "podgroups", "v1beta1"),
}

const (
	coschedulingLabel        = "scheduling.x-k8s.io/pod-group"
	oldCoschedulingLabel     = "pod-group.scheduling.sigs.k8s.io"
	coschedulingNameLabel    = "pod-group.scheduling.sigs.k8s.io/name"
	coschedulingMinimumLabel = "pod-group.scheduling.sigs.k8s.io/min-available"
	volcanoAnnotation        = "scheduling.volcano.sh/group-name"
	oldVolcanoAnnotation     = "scheduling.k8s.io/group-name"
	volcanoMinimumAnnotation = "scheduling.volcano.sh/group-min-member"
	roleKey                  = "volcano.sh/task-spec"
)

// PodAnnotations are all the annotations of a pod that this package reads.
var PodAnnotations = sets.New(
	volcanoAnnotation, oldVolcanoAnnotation, volcanoMinimumAnnotation, roleKey, runtimeAnnotation, corev1.MirrorPodAnnotationKey,
	maxRuntimeAnnotation, queueLimitAnnotation, gangAnnotation, lwsSizeAnnotation, lwsExclusiveAnnotation,
).Insert(fractionAnnotations...).Insert(togetherAnnotations...).Insert(indexKeys...).Union(sets.KeySet(sparingAnnotations))

// indexKeys are the labels or annotations in which the common controllers number their pods.
var indexKeys = []string{
	"batch.kubernetes.io/job-completion-index", "apps.kubernetes.io/pod-index",
	"training.kubeflow.org/replica-index", "volcano.sh/task-index",
}

// IndexOf returns a pod's rank in its job, or 0 if it has none.
func IndexOf(pod *corev1.Pod) int {
	for _, key := range indexKeys {
		if text := cmp.Or(pod.Labels[key], pod.Annotations[key]); text != "" {
			index, _ := strconv.Atoi(text)
			return index
		}
	}
	return 0
}

// RoleOf returns the name of the pod's part in its job, such as "master".
func RoleOf(pod *corev1.Pod) string {
	return cmp.Or(pod.Annotations[roleKey], pod.Labels[roleKey],
		pod.Labels[jobSetRoleLabel], pod.Labels[kubeflowRoleLabel], pod.Labels[mpiRoleLabel], pod.Labels[rayRoleLabel])
}

// Group names a pod group. The zero value is that of a pod in none.
type Group struct {
	Source          Source
	Namespace, Name string
}

// IsOfOwner reports whether the gang follows from the kind of its pods' owner, and nobody has stated a minimum.
func (g Group) IsOfOwner() bool { return g.Name != "" && PodGroupResources[g.Source] == nil }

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
		return volcanoGroupOfOwner(pod)
	}
	return Group{}
}

// volcanoGroupOfOwner makes one gang of a Deployment's ReplicaSets, or a rollout's first new pod would wait for the rest.
func volcanoGroupOfOwner(pod *corev1.Pod) Group {
	return Group{Volcano, pod.Namespace, strings.TrimSuffix(ownerOf(pod), "-"+pod.Labels[appsv1.DefaultDeploymentUniqueLabelKey])}
}
