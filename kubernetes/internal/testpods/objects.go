// Package testpods makes Kubernetes objects for tests.
package testpods

import (
	"cmp"
	"crypto/rand"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

// Edit changes a pod that is being made.
type Edit = func(*corev1.Pod)

// Node returns a ready node. The labels are keys and values in turn.
func Node(name string, cpus int64, labels ...string) *corev1.Node {
	room := corev1.ResourceList{
		corev1.ResourceCPU:    *resource.NewQuantity(cpus, resource.DecimalSI),
		corev1.ResourceMemory: resource.MustParse("256Gi"),
		corev1.ResourcePods:   resource.MustParse("110"),
	}
	return &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: pairs(append(labels, corev1.LabelHostname, name))},
		Status: corev1.NodeStatus{Capacity: room, Allocatable: room,
			Conditions: []corev1.NodeCondition{{Type: corev1.NodeReady, Status: corev1.ConditionTrue}}},
	}
}

// GPU is an extended resource.
const GPU = "nvidia.com/gpu"

// WithGPUs gives a node that many, and returns it.
func WithGPUs(node *corev1.Node, count int64) *corev1.Node {
	node.Status.Allocatable[GPU] = *resource.NewQuantity(count, resource.DecimalSI)
	return node
}

// Namespace returns a namespace. The annotations are keys and values in turn.
func Namespace(name string, annotations ...string) *corev1.Namespace {
	return &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name, Annotations: pairs(annotations)}}
}

func pairs(items []string) map[string]string {
	all := map[string]string{}
	for i := 0; i < len(items); i += 2 {
		all[items[i]] = items[i+1]
	}
	return all
}

// Pod returns a pod of one CPU that is fairfill's to place.
func Pod(namespace, name string, edits ...Edit) *corev1.Pod {
	pod := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name, UID: types.UID(rand.Text())},
		Spec:       corev1.PodSpec{SchedulerName: "fairfill", Containers: []corev1.Container{{Name: "main", Image: "none"}}},
	}
	Requests(corev1.ResourceCPU, "1")(pod)
	for _, edit := range edits {
		edit(pod)
	}
	return pod
}

// Requests sets the first container's request and limit.
func Requests(name corev1.ResourceName, amount string) Edit {
	return func(pod *corev1.Pod) {
		resources := &pod.Spec.Containers[0].Resources
		if resources.Requests == nil {
			resources.Requests = corev1.ResourceList{}
		}
		resources.Requests[name] = resource.MustParse(amount)
		resources.Limits = resources.Requests
	}
}

// Resizing sets the CPUs that the first container wants, that its kubelet has allocated, and that it
// has in fact. A reason, unless it is "", says why the resize is pending.
func Resizing(wanted, allocated, actual, reason string) Edit {
	cpus := func(amount string) corev1.ResourceList {
		return corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(amount)}
	}
	return func(pod *corev1.Pod) {
		Requests(corev1.ResourceCPU, wanted)(pod)
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: pod.Spec.Containers[0].Name,
			AllocatedResources: cpus(allocated), Resources: &corev1.ResourceRequirements{Requests: cpus(actual)}}}
		pod.Status.Conditions = slices.DeleteFunc(pod.Status.Conditions, func(old corev1.PodCondition) bool { return old.Type == corev1.PodResizePending })
		if reason != "" {
			pod.Status.Conditions = append(pod.Status.Conditions, corev1.PodCondition{Type: corev1.PodResizePending, Status: corev1.ConditionTrue, Reason: reason})
		}
	}
}

// Label adds a label.
func Label(key, value string) Edit {
	return func(pod *corev1.Pod) { metav1.SetMetaDataLabel(&pod.ObjectMeta, key, value) }
}

// Annotation adds an annotation.
func Annotation(key, value string) Edit {
	return func(pod *corev1.Pod) { metav1.SetMetaDataAnnotation(&pod.ObjectMeta, key, value) }
}

// Gang puts the pod in a gang by labels alone.
func Gang(name, minimum string) Edit {
	return func(pod *corev1.Pod) {
		Label("pod-group.scheduling.sigs.k8s.io/name", name)(pod)
		Label("pod-group.scheduling.sigs.k8s.io/min-available", minimum)(pod)
	}
}

// Owner gives the pod a controller.
func Owner(kind, name string) Edit {
	return func(pod *corev1.Pod) {
		pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: name, UID: types.UID(name), Controller: new(true)}}
	}
}

// Foreign makes it another scheduler's pod, which is on that node unless this is "".
func Foreign(node string) Edit {
	return func(pod *corev1.Pod) { pod.Spec.SchedulerName, pod.Spec.NodeName = corev1.DefaultSchedulerName, node }
}

// NodeSelector sets a selector of one label.
func NodeSelector(key, value string) Edit {
	return func(pod *corev1.Pod) { pod.Spec.NodeSelector = map[string]string{key: value} }
}

// NodeAffinity requires any one of the terms.
func NodeAffinity(terms ...corev1.NodeSelectorRequirement) Edit {
	return func(pod *corev1.Pod) {
		required := &corev1.NodeSelector{}
		for _, term := range terms {
			required.NodeSelectorTerms = append(required.NodeSelectorTerms, corev1.NodeSelectorTerm{MatchExpressions: []corev1.NodeSelectorRequirement{term}})
		}
		affinityOf(pod).NodeAffinity = &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: required}
	}
}

// Prefers adds a preferred node affinity for one label.
func Prefers(weight int32, key, value string) Edit {
	return func(pod *corev1.Pod) {
		if affinityOf(pod).NodeAffinity == nil {
			pod.Spec.Affinity.NodeAffinity = &corev1.NodeAffinity{}
		}
		terms := &pod.Spec.Affinity.NodeAffinity.PreferredDuringSchedulingIgnoredDuringExecution
		*terms = append(*terms, corev1.PreferredSchedulingTerm{Weight: weight, Preference: corev1.NodeSelectorTerm{
			MatchExpressions: []corev1.NodeSelectorRequirement{{Key: key, Operator: corev1.NodeSelectorOpIn, Values: []string{value}}}}})
	}
}

// App selects the pods with that label "app".
func App(app string) *metav1.LabelSelector {
	return &metav1.LabelSelector{MatchLabels: map[string]string{"app": app}}
}

// Avoids adds a required anti-affinity to the pods with that label "app".
func Avoids(app, topologyKey string) Edit {
	return AntiAffinity(corev1.PodAffinityTerm{TopologyKey: topologyKey, LabelSelector: App(app)})
}

// Joins adds a required affinity to the pods with that label "app".
func Joins(app, topologyKey string) Edit {
	return Affinity(corev1.PodAffinityTerm{TopologyKey: topologyKey, LabelSelector: App(app)})
}

// AntiAffinity adds a required term.
func AntiAffinity(term corev1.PodAffinityTerm) Edit {
	return func(pod *corev1.Pod) {
		affinityOf(pod).PodAntiAffinity = cmp.Or(affinityOf(pod).PodAntiAffinity, &corev1.PodAntiAffinity{})
		terms := &pod.Spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
		*terms = append(*terms, term)
	}
}

// Affinity adds a required term.
func Affinity(term corev1.PodAffinityTerm) Edit {
	return func(pod *corev1.Pod) {
		affinityOf(pod).PodAffinity = cmp.Or(affinityOf(pod).PodAffinity, &corev1.PodAffinity{})
		terms := &pod.Spec.Affinity.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution
		*terms = append(*terms, term)
	}
}

// Softly turns the pod's required affinity and anti-affinity into preferred ones.
func Softly(pod *corev1.Pod) {
	soften := func(required *[]corev1.PodAffinityTerm, preferred *[]corev1.WeightedPodAffinityTerm) {
		for _, term := range *required {
			*preferred = append(*preferred, corev1.WeightedPodAffinityTerm{Weight: 50, PodAffinityTerm: term})
		}
		*required = nil
	}
	if a := affinityOf(pod).PodAffinity; a != nil {
		soften(&a.RequiredDuringSchedulingIgnoredDuringExecution, &a.PreferredDuringSchedulingIgnoredDuringExecution)
	}
	if a := affinityOf(pod).PodAntiAffinity; a != nil {
		soften(&a.RequiredDuringSchedulingIgnoredDuringExecution, &a.PreferredDuringSchedulingIgnoredDuringExecution)
	}
}

// Spreads adds a hard constraint with a skew of 1 over the pods with that label "app".
func Spreads(app, topologyKey string) Edit {
	return Spread(corev1.TopologySpreadConstraint{MaxSkew: 1, TopologyKey: topologyKey, WhenUnsatisfiable: corev1.DoNotSchedule, LabelSelector: App(app)})
}

// Spread adds a constraint.
func Spread(constraint corev1.TopologySpreadConstraint) Edit {
	return func(pod *corev1.Pod) {
		pod.Spec.TopologySpreadConstraints = append(pod.Spec.TopologySpreadConstraints, constraint)
	}
}

// Unsupported asks for a part of a GPU in a way that fairfill does not support.
var Unsupported = Annotation("gpu-fraction", "0.5")

// DeviceClaim uses a ResourceClaim that exists.
func DeviceClaim(name string) Edit {
	return func(pod *corev1.Pod) {
		pod.Spec.ResourceClaims = append(pod.Spec.ResourceClaims, corev1.PodResourceClaim{Name: name, ResourceClaimName: &name})
	}
}

// DeviceTemplate gives the pod a ResourceClaim of its own.
func DeviceTemplate(name string) Edit {
	return func(pod *corev1.Pod) {
		pod.Spec.ResourceClaims = append(pod.Spec.ResourceClaims, corev1.PodResourceClaim{Name: name, ResourceClaimTemplateName: &name})
	}
}

func affinityOf(pod *corev1.Pod) *corev1.Affinity {
	if pod.Spec.Affinity == nil {
		pod.Spec.Affinity = &corev1.Affinity{}
	}
	return pod.Spec.Affinity
}

// HostPort takes a port on that address, or with "" on all.
func HostPort(address string, port int32) Edit {
	return func(pod *corev1.Pod) {
		pod.Spec.Containers[0].Ports = []corev1.ContainerPort{{HostIP: address, HostPort: port, ContainerPort: port}}
	}
}

// Claim mounts a claim.
func Claim(name string) Edit {
	return func(pod *corev1.Pod) {
		pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: name,
			VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: name}}})
	}
}

// BoundVolume returns a claim and its CSI volume, which only nodes with that label can reach.
func BoundVolume(namespace, name, key, value string) (*corev1.PersistentVolumeClaim, *corev1.PersistentVolume) {
	size := corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("1Gi")}
	modes := []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce}
	reach := Pod("", "", NodeAffinity(corev1.NodeSelectorRequirement{Key: key, Operator: corev1.NodeSelectorOpIn, Values: []string{value}}))
	volume := &corev1.PersistentVolume{
		ObjectMeta: metav1.ObjectMeta{Name: namespace + "-" + name},
		Spec: corev1.PersistentVolumeSpec{
			Capacity: size, AccessModes: modes,
			PersistentVolumeSource: corev1.PersistentVolumeSource{CSI: &corev1.CSIPersistentVolumeSource{Driver: "disk.test", VolumeHandle: namespace + name}},
			NodeAffinity:           &corev1.VolumeNodeAffinity{Required: reach.Spec.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution},
		},
	}
	return &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name, Annotations: map[string]string{"pv.kubernetes.io/bind-completed": "yes"}},
		Spec:       corev1.PersistentVolumeClaimSpec{VolumeName: volume.Name, AccessModes: modes, Resources: corev1.VolumeResourceRequirements{Requests: size}},
	}, volume
}
