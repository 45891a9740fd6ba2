package filter

import (
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/version"
	"k8s.io/component-helpers/nodedeclaredfeatures"
)

// kubernetesVersion is the release whose filters these are.
var kubernetesVersion = version.MajorMinor(1, 37)

// Pod is a pod with its rules parsed.
type Pod struct {
	*corev1.Pod
	// Requests is what kube-scheduler counts: while the pod is resized, the greater of its sizes.
	Requests Resources
	// Held is the demand of its task. That is less only while it waits to grow; see Apportion.
	Held Resources

	admitted     Resources
	waitsToGrow  bool
	ports        []hostPort
	claims       []claim
	antiAffinity []*term

	repellers  []*repeller // Those that match it, as of the cluster's generation below.
	generation int
}

// NewPod parses a pod's rules.
func NewPod(pod *corev1.Pod) *Pod {
	requests := Requests(pod)
	admitted := admittedPart(pod, requests)
	return &Pod{
		Pod:          pod,
		Requests:     requests,
		Held:         admitted,
		admitted:     admitted,
		waitsToGrow:  !maps.Equal(admitted, requests),
		ports:        hostPortsOf(pod),
		claims:       claimsOf(pod),
		antiAffinity: antiAffinityOf(pod),
	}
}

// Features returns what a node must declare in order to run the pod.
func (p *Pod) Features() []string {
	known := nodedeclaredfeatures.DefaultFramework
	// These fail only without a version, or for a set from another framework.
	set, _ := known.InferForPodScheduling(&nodedeclaredfeatures.PodInfo{Spec: &p.Spec}, kubernetesVersion)
	names, _ := known.Unmap(set)
	return names
}

// ExcludesItsLikes reports whether two such pods cannot share a node.
func (c *Cluster) ExcludesItsLikes(pod *Pod) bool {
	return len(pod.ports) > 0 || slices.ContainsFunc(pod.antiAffinity, func(t *term) bool { return c.matches(t, pod) })
}

// unsupportedRule names a hard rule of the pod that cannot be honoured, or returns "".
func unsupportedRule(pod *corev1.Pod) string {
	if a := pod.Spec.Affinity; a != nil && a.PodAffinity != nil && len(a.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution) > 0 {
		return "required podAffinity"
	}
	for _, term := range requiredAntiAffinity(pod) {
		if term.TopologyKey != corev1.LabelHostname {
			return fmt.Sprintf("required podAntiAffinity with the topologyKey %q", term.TopologyKey)
		}
	}
	for _, constraint := range pod.Spec.TopologySpreadConstraints {
		if constraint.WhenUnsatisfiable == corev1.DoNotSchedule {
			return "topologySpreadConstraints with DoNotSchedule"
		}
	}
	if len(pod.Spec.ResourceClaims) > 0 {
		return "resourceClaims"
	}
	for _, v := range pod.Spec.Volumes {
		if v.AWSElasticBlockStore != nil || v.AzureDisk != nil || v.Cinder != nil || v.GCEPersistentDisk != nil ||
			v.ISCSI != nil || v.PortworxVolume != nil || v.RBD != nil || v.VsphereVolume != nil {
			return fmt.Sprintf("a disk that is named in the pod and not by a claim, as in the volume %q", v.Name)
		}
	}
	return ""
}

// Conflicts is equal for pods with the same host ports and anti-affinity.
func (p *Pod) Conflicts() string {
	text := fmt.Sprint(p.ports)
	for _, t := range p.antiAffinity {
		text += t.key
	}
	return text
}
