package translate

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

const (
	// criticalPriority is that of the class system-cluster-critical.
	criticalPriority = 2_000_000_000
	// These are fairfilld's limits for one framework.
	mostRules  = 64
	mostGroups = 256
)

// Shape is what follows from a pod itself. Pods of one shape can take each other's tasks.
type Shape struct {
	// Name follows from all else, so it is the same after a restart.
	Name      string
	Namespace string
	// Group is set if the pods are part of that group's gang.
	Group Group
	// Sets are the pods that its rules refer to.
	Sets []*PodSet
	// Fault says why such a pod cannot be scheduled, if it has a rule that is wrong or not supported.
	Fault string
	// IsOverdue is set for pods that should have ended by now.
	IsOverdue bool
	// DeviceNeed and VolumeNeed are those of its pods. Their surveys say which nodes are open.
	DeviceNeed, VolumeNeed string

	template    *fairfillv1.Framework
	isFixed     bool
	isService   bool
	tolerations []corev1.Toleration
	volumes     map[string][]string // Those that count against a node's limit, by driver.
	hasClaims   bool                // Of volumes or of devices.
	closures    []string            // What a user is told of the nodes that its hard rules close.
}

// ManagedShape is for a pod that fairfill places, and may evict.
func ManagedShape(cluster *inventory.Cluster, pod *inventory.Pod, group Group, levels Levels) *Shape {
	s, nodeSelector, volumeSelector := baseShape(cluster, pod), nodeSelectorOf(pod.Pod), volumeSelectorOf(cluster, pod)
	s.Group, s.tolerations = group, pod.Spec.Tolerations
	s.volumes, s.DeviceNeed, s.VolumeNeed = limitedVolumesOf(cluster, pod), pod.Claimed.DeviceNeed, pod.Claimed.VolumeNeed
	s.hasClaims = volumeSelector != "" || len(s.volumes)+len(pod.Spec.ResourceClaims)+len(cluster.DelayedClaims(pod)) > 0 || s.DeviceNeed != ""
	s.template.Selector = allOf(nodeSelector, featureSelectorOf(pod.Pod), volumeSelector)
	s.template.Tolerations = tolerationsOf(pod.Pod)
	s.template.Prefer = preferencesOf(pod.Pod)
	s.template.Preemptible = proto.Bool(s.template.Priority < criticalPriority && !BelongsToItsNode(pod.Pod) && !pod.Claimed.SharesDevices)
	// A negative priority marks work that only fills spare room, such as an autoscaler's placeholders.
	if policy := pod.Spec.PreemptionPolicy; s.template.Priority < 0 || policy != nil && *policy == corev1.PreemptNever {
		s.template.MayPreempt = proto.Bool(false)
	}
	if err := cmp.Or(checkSupported(pod.Pod), s.addEnding(pod.Pod), s.addRuntime(pod.Pod), s.addTogether(pod.Pod, levels)); err != nil {
		s.Fault = err.Error()
	}
	if pod.Claimed.SharesNode {
		s.addRule(&fairfillv1.TopologyRule{Rule: together}, "without room for all the pods that share a claim")
	}
	s.addAffinity(pod.Pod)
	s.addPreferredAffinities(pod.Pod)
	s.addSpread(pod.Pod, nodeSelector)
	s.addDefaultSpread(pod.Pod)
	return s.named(pod.Pod)
}

// PinnedShape is for such a pod on a node that stays over-full. It is never revoked, and it stays in
// its gang, which therefore is not evicted whole either.
func PinnedShape(cluster *inventory.Cluster, pod *inventory.Pod, group Group, levels Levels) *Shape {
	s := ManagedShape(cluster, pod, group, levels)
	s.template.Preemptible = proto.Bool(false)
	return s.named(pod.Pod)
}

// FixedShape is for a pod that only takes up room and repels others. It is never revoked.
func FixedShape(cluster *inventory.Cluster, pod *inventory.Pod) *Shape {
	s := baseShape(cluster, pod)
	s.isFixed = true
	s.addRuntime(pod.Pod) // A pod that runs already needs no word of a mistyped annotation.
	return s.named(pod.Pod)
}

// OverdueShape is for a pod that has not ended in its grace period. Nobody should wait for its room.
func OverdueShape(cluster *inventory.Cluster, pod *inventory.Pod) *Shape {
	s := baseShape(cluster, pod)
	s.isFixed, s.IsOverdue, s.template.Endless = true, true, true
	return s.named(pod.Pod)
}

// baseShape has what any pod on a node means for the others.
func baseShape(cluster *inventory.Cluster, pod *inventory.Pod) *Shape {
	s := &Shape{Namespace: pod.Namespace, template: &fairfillv1.Framework{
		Demand:      demandOf(cluster, pod),
		Priority:    schedulinghelper.PodPriority(pod.Pod),
		Selector:    marker,
		Tolerations: []string{"*"},
		Preemptible: proto.Bool(false),
		GracePeriod: durationpb.New(graceMargin),
		// Kubernetes' rules hold only for scheduling, and an over-full node is its kubelet's business.
		Repairable: proto.Bool(false),
	}}
	s.addAntiAffinity(pod.Pod)
	s.addExclusiveClaims(cluster.ExclusiveClaims(pod))
	s.addHostPorts(pod.Pod)
	return s
}

func demandOf(cluster *inventory.Cluster, pod *inventory.Pod) map[string]string {
	demand := quantities(pod.Held)
	for _, resource := range pod.Claimed.Replaced {
		delete(demand, string(resource))
	}
	for resource, amount := range pod.Claimed.Demand {
		demand[string(resource)] = strconv.FormatInt(amount, 10) + "m"
	}
	for driver, volumes := range cluster.LimitedVolumes(pod) {
		demand[string(inventory.AttachmentResource(driver))] = strconv.Itoa(len(volumes))
	}
	// Or anyone who can create a pod could use up the resources that a cluster may have.
	maps.DeleteFunc(demand, func(name, _ string) bool { return !cluster.Ask(corev1.ResourceName(name)) })
	return demand
}

// Resources yields those that its pods demand.
func (s *Shape) Resources() iter.Seq[string] { return maps.Keys(s.template.Demand) }

func (s *Shape) named(pod *corev1.Pod) *Shape {
	// It fails only for text that is not UTF-8, which the API server does not store.
	template, _ := proto.MarshalOptions{Deterministic: true}.Marshal(s.template)
	role := ""
	if s.Group.Name != "" {
		role = RoleOf(pod)
	}
	// A gang has few frameworks, even if each of its pods has an owner of its own.
	s.Name = nameOf(s.Namespace, cmp.Or(s.Group.Name, ownerOf(pod)), string(template)+s.DeviceNeed+s.VolumeNeed, string(s.Group.Source), role, s.Fault, s.volumes, s.isFixed, s.isService, s.IsOverdue)
	return s
}

// Framework returns a framework of this shape that wants no task, and is in as many of these
// further groups as fairfilld allows.
func (s *Shape) Framework(name, queue string, groups []string) *fairfillv1.Framework {
	framework := proto.CloneOf(s.template)
	framework.Name, framework.MaxTasks = name, proto.Int64(0)
	// Other tenants' rules can put a pod in any number of groups, and must not get it refused by that.
	framework.Groups = append(framework.Groups, groups...)
	framework.Groups = framework.Groups[:min(len(framework.Groups), mostGroups)]
	// Like a ResourceQuota, a queue stops counting a pod that is overdue.
	if !s.IsOverdue {
		framework.Queue = queue
	}
	if s.Group.Name != "" {
		framework.Gang = nameOf(s.Namespace, s.Group.Name, s.Group.Source)
	}
	// A pod that runs must hold its room, even if it has more ports than fairfilld can be told of.
	if s.isFixed {
		framework.Topology = framework.Topology[:min(len(framework.Topology), mostRules)]
	}
	return framework
}

// AddNodeState gives a framework of this shape what follows from the nodes' present attachments and
// PreferNoSchedule taints. That matters only while it wants tasks.
func (s *Shape) AddNodeState(cluster *inventory.Cluster, framework *fairfillv1.Framework) {
	framework.Selector = allOf(framework.Selector, attachmentSelector(cluster, s.volumes))
	framework.Prefer = avoidingTaints(framework.Prefer, cluster.SoftTaints(), s.tolerations)
}

// AttachesVolumes reports whether the pods have volumes that count against a node's limit.
func (s *Shape) AttachesVolumes() bool { return len(s.volumes) > 0 }

// fractionAnnotations are how KAI and Run:ai are asked for a part of a GPU. Such a pod requests none.
var fractionAnnotations = []string{"gpu-fraction", "gpu-memory", "gpu-fraction-num-devices"}

// KeepTo closes a framework to all nodes but these, if any.
func KeepTo(framework *fairfillv1.Framework, nodes []string) {
	if framework.Servers = nodes; len(nodes) == 0 {
		framework.Selector = allOf(framework.Selector, noServer)
	}
}

// KeepOff closes these nodes to a framework.
func KeepOff(framework *fairfillv1.Framework, nodes []string) {
	if len(nodes) > 0 {
		framework.Selector = allOf(framework.Selector, nameLabel+" notin ("+strings.Join(nodes, ",")+")")
	}
}

// TakesFreeVolumes reports whether each of the pods is to get a volume that exists.
func (s *Shape) TakesFreeVolumes() bool {
	return slices.ContainsFunc(slices.Collect(s.Resources()), inventory.IsVolumeResource)
}

func checkSupported(pod *corev1.Pod) error {
	for _, key := range fractionAnnotations {
		if _, isSet := pod.Annotations[key]; isSet {
			return fmt.Errorf("fairfill does not support the annotation %s; ask for a part of a GPU with a resourceClaim", key)
		}
	}
	i := slices.IndexFunc(pod.Spec.Volumes, func(v corev1.Volume) bool {
		return v.AWSElasticBlockStore != nil || v.AzureDisk != nil || v.Cinder != nil || v.GCEPersistentDisk != nil ||
			v.ISCSI != nil || v.PortworxVolume != nil || v.RBD != nil || v.VsphereVolume != nil
	})
	if i >= 0 {
		return fmt.Errorf("fairfill does not support a disk that is named in the pod and not by a claim, as in the volume %q", pod.Spec.Volumes[i].Name)
	}
	return nil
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
