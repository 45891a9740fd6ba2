package translate

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"

	"fairfill/kubernetes/internal/filter"
	fairfillv1 "fairfill/v1"
)

// gracePeriod outlasts any pod's shutdown, so a revoked task keeps its room until the pod is gone.
const gracePeriod = 24 * time.Hour

// criticalPriority is that of the class system-cluster-critical.
const criticalPriority = 2_000_000_000

// Shape is what the pods of one framework have in common.
type Shape struct {
	// Name is the framework's. It follows from all else, so it is the same after a restart.
	Name      string
	Namespace string
	// NeedsList is set if the selector admits nodes that the pods may not use.
	NeedsList bool
	// OnePerNode is set if the pods exclude each other.
	OnePerNode bool
	// Group is set if the framework is part of that group's gang.
	Group Group

	demand      map[string]string
	priority    int32
	selector    string
	tolerations []string
	preemptible bool
}

// ManagedShape is for a pod that fairfill places, and may evict.
func ManagedShape(cluster *filter.Cluster, pod *filter.Pod, group Group) Shape {
	selector, exact := selectorOf(pod.Pod)
	features := pod.Features()
	shape := baseShape(cluster, pod)
	shape.NeedsList = !exact || len(features) > 0
	shape.OnePerNode = cluster.ExcludesItsLikes(pod)
	shape.selector = selector
	shape.tolerations = tolerationsOf(pod.Pod)
	shape.preemptible = shape.priority < criticalPriority && !BelongsToItsNode(pod.Pod)
	shape.Group = group
	return shape.named(pod, pod.Spec.NodeSelector, requiredNodeAffinity(pod.Pod).String(),
		features, pod.Conflicts(), cluster.VolumeTopology(pod))
}

// SettledShape is for such a pod on a node that its rules no longer allow. Kubernetes' rules hold
// only for scheduling, so it may stay, but it can still be evicted for fairness.
func SettledShape(cluster *filter.Cluster, pod *filter.Pod, group Group) Shape {
	shape := baseShape(cluster, pod)
	shape.preemptible = shape.priority < criticalPriority
	shape.Group = group
	return shape.named(pod)
}

// PinnedShape is for such a pod on a node that stays over-full. It is never revoked, and it stays in
// its gang, which therefore is not evicted whole either.
func PinnedShape(cluster *filter.Cluster, pod *filter.Pod, group Group) Shape {
	shape := baseShape(cluster, pod)
	shape.Group = group
	return shape.named(pod)
}

// FixedShape is for a pod that only takes up room. It may be on any node, and is never revoked.
func FixedShape(cluster *filter.Cluster, pod *filter.Pod) Shape {
	return baseShape(cluster, pod).named(pod)
}

func baseShape(cluster *filter.Cluster, pod *filter.Pod) Shape {
	shape := Shape{
		Namespace:   pod.Namespace,
		demand:      quantities(pod.Held),
		priority:    schedulinghelper.PodPriority(pod.Pod),
		selector:    marker,
		tolerations: []string{"*"},
	}
	// Or anyone who can create a pod could use up the resources that a cluster may have.
	for resource := range pod.Held {
		if !cluster.Knows(resource) {
			delete(shape.demand, string(resource))
		}
	}
	return shape
}

func (s Shape) named(pod *filter.Pod, distinctions ...any) Shape {
	// A gang has few frameworks, even if each of its pods has an owner of its own.
	s.Name = nameOf(pod.Namespace, cmp.Or(s.Group.Name, ownerOf(pod.Pod)), s, distinctions)
	return s
}

// Framework returns a framework of this shape that wants no task.
func (s Shape) Framework(queue string) *fairfillv1.Framework {
	framework := &fairfillv1.Framework{
		Name:        s.Name,
		Queue:       queue,
		Demand:      s.demand,
		Priority:    s.priority,
		Selector:    s.selector,
		Tolerations: s.tolerations,
		Preemptible: proto.Bool(s.preemptible),
		GracePeriod: durationpb.New(gracePeriod),
		MaxTasks:    proto.Int64(0),
	}
	if s.Group.Name != "" {
		framework.Gang = nameOf(s.Namespace, s.Group.Name, s.Group.Source)
	}
	if s.OnePerNode {
		framework.MaxPerServer = proto.Int64(1)
	}
	return framework
}

// IsOfPods reports whether a Shape made this framework.
func IsOfPods(framework *fairfillv1.Framework) bool {
	first, _, _ := strings.Cut(framework.Selector, ",")
	return first == marker
}

// BelongsToItsNode reports whether a pod is a DaemonSet's or a static one. Evicting it frees nothing.
func BelongsToItsNode(pod *corev1.Pod) bool {
	owner := metav1.GetControllerOfNoCopy(pod)
	return isStatic(pod) || owner != nil && owner.Kind == "DaemonSet"
}

func isStatic(pod *corev1.Pod) bool {
	return metav1.HasAnnotation(pod.ObjectMeta, corev1.MirrorPodAnnotationKey)
}

func ownerOf(pod *corev1.Pod) string {
	// A static pod's owner is its node, which would make a framework for each node.
	if isStatic(pod) {
		return "static-pods"
	}
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil {
		return owner.Name
	}
	return "pods"
}

// nameOf returns NAMESPACE/OWNER-HASH, within the length of a name.
func nameOf(namespace, owner string, distinctions ...any) string {
	hash := sha256.Sum256(fmt.Appendf(nil, "%q %#v", owner, distinctions))
	return fmt.Sprintf("%s/%.40s-%x", namespace, owner, hash[:6])
}
