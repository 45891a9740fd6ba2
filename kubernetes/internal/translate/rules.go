package translate

// A rule about other pods becomes a topology rule about a group. Whether a pod is in the group of
// a host port or a claim follows from its own spec. The group of a selector is a PodSet, and the
// controller finds out who is in it.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"

	fairfillv1 "fairfill/v1"
)

const (
	together = fairfillv1.TopologyRuleKind_TOPOLOGY_RULE_KIND_TOGETHER
	spread   = fairfillv1.TopologyRuleKind_TOPOLOGY_RULE_KIND_SPREAD
	near     = fairfillv1.TopologyRuleKind_TOPOLOGY_RULE_KIND_NEAR
	apart    = fairfillv1.TopologyRuleKind_TOPOLOGY_RULE_KIND_APART

	everyAddress = "0.0.0.0"
)

// addRule takes the words for the nodes that a hard rule closes, and "" for a soft rule.
func (s *Shape) addRule(rule *fairfillv1.TopologyRule, closes string) {
	rule.Soft = closes == ""
	s.template.Topology = append(s.template.Topology, rule)
	if !rule.Soft && !slices.Contains(s.closures, closes) {
		s.closures = append(s.closures, closes)
	}
}

func (s *Shape) join(group string) {
	if !slices.Contains(s.template.Groups, group) {
		s.template.Groups = append(s.template.Groups, group)
	}
}

// groupOf returns the name of a set's group, and records that the shape refers to it.
func (s *Shape) groupOf(purpose Purpose, terms ...podTerm) string {
	set := newPodSet(purpose, s.Namespace, terms...)
	s.Sets = append(s.Sets, set)
	return set.Name
}

// addHostPorts counts on `apart` holding both ways. A port on one address keeps apart from the
// same port on every address, so the latter need not know of the former.
func (s *Shape) addHostPorts(pod *corev1.Pod) {
	for _, port := range hostPortsOf(pod) {
		groupAt := func(address string) string {
			// A colon would end the name of a queue.
			return fmt.Sprintf(":port-%d-%s-%.60s", port.HostPort, cmp.Or(port.Protocol, corev1.ProtocolTCP), strings.ReplaceAll(address, ":", "_"))
		}
		own := groupAt(cmp.Or(port.HostIP, everyAddress))
		s.join(own)
		for _, group := range slices.Compact([]string{own, groupAt(everyAddress)}) {
			s.addRule(&fairfillv1.TopologyRule{Rule: apart, Group: group}, "with the pod's host port in use")
		}
	}
}

func hostPortsOf(pod *corev1.Pod) (ports []corev1.ContainerPort) {
	for i := range pod.Spec.Containers {
		ports = append(ports, pod.Spec.Containers[i].Ports...)
	}
	for i := range pod.Spec.InitContainers {
		// Only a sidecar keeps its ports.
		if policy := pod.Spec.InitContainers[i].RestartPolicy; policy != nil && *policy == corev1.ContainerRestartPolicyAlways {
			ports = append(ports, pod.Spec.InitContainers[i].Ports...)
		}
	}
	return slices.DeleteFunc(ports, func(port corev1.ContainerPort) bool { return port.HostPort <= 0 })
}

// addExclusiveClaims uses the marker as the label, which makes the whole cluster one domain.
func (s *Shape) addExclusiveClaims(claims []string) {
	for _, claim := range claims {
		group := sharedName("claim", claim)
		s.join(group)
		s.addRule(&fairfillv1.TopologyRule{Rule: apart, Label: marker, Group: group}, "closed while its claim is in use")
	}
}

func (s *Shape) addAntiAffinity(pod *corev1.Pod) {
	if pod.Spec.Affinity == nil || pod.Spec.Affinity.PodAntiAffinity == nil {
		return
	}
	for _, term := range pod.Spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution {
		group := s.groupOf(ForAntiAffinity, podTermOf(pod, term))
		s.addRule(&fairfillv1.TopologyRule{Rule: apart, Label: term.TopologyKey, Group: group}, "closed by anti-affinity")
	}
}

// addAffinity makes one group of all the terms, since Kubernetes counts only pods that match them all.
func (s *Shape) addAffinity(pod *corev1.Pod) {
	if pod.Spec.Affinity == nil || pod.Spec.Affinity.PodAffinity == nil {
		return
	}
	var terms []podTerm
	var keys []string
	for _, term := range pod.Spec.Affinity.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution {
		terms, keys = append(terms, podTermOf(pod, term)), append(keys, term.TopologyKey)
	}
	if len(terms) == 0 {
		return
	}
	group := s.groupOf(ForAffinity, terms...)
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		s.addRule(&fairfillv1.TopologyRule{Rule: near, Label: key, Group: group}, "closed by the pod's affinity")
	}
}

// addPreferredAffinities puts the heaviest term first, since fairfilld weighs soft rules by their order.
func (s *Shape) addPreferredAffinities(pod *corev1.Pod) {
	type wish struct {
		corev1.WeightedPodAffinityTerm
		kind    fairfillv1.TopologyRuleKind
		purpose Purpose
	}
	var wishes []wish
	if affinity := pod.Spec.Affinity; affinity != nil && affinity.PodAntiAffinity != nil {
		for _, term := range affinity.PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution {
			wishes = append(wishes, wish{term, apart, ForAntiAffinity})
		}
	}
	if affinity := pod.Spec.Affinity; affinity != nil && affinity.PodAffinity != nil {
		for _, term := range affinity.PodAffinity.PreferredDuringSchedulingIgnoredDuringExecution {
			wishes = append(wishes, wish{term, near, ForAffinity})
		}
	}
	slices.SortStableFunc(wishes, func(a, b wish) int { return cmp.Compare(b.Weight, a.Weight) })
	for _, each := range wishes {
		group := s.groupOf(each.purpose, podTermOf(pod, each.PodAffinityTerm))
		s.addRule(&fairfillv1.TopologyRule{Rule: each.kind, Label: each.PodAffinityTerm.TopologyKey, Group: group}, "")
	}
}

// addSpread always gives a selector, since a pod's volumes narrow where it may go but not what counts.
func (s *Shape) addSpread(pod *corev1.Pod, nodeSelector string) {
	for _, constraint := range pod.Spec.TopologySpreadConstraints {
		rule := &fairfillv1.TopologyRule{
			Rule:       spread,
			Label:      constraint.TopologyKey,
			Group:      s.groupOf(ForSpread, podTerm{namespaces: []string{pod.Namespace}, selector: spreadSelectorOf(pod, constraint)}),
			MaxSkew:    int64(constraint.MaxSkew),
			Selector:   new(nodeSelector),
			HeedTaints: constraint.NodeTaintsPolicy != nil && *constraint.NodeTaintsPolicy == corev1.NodeInclusionPolicyHonor,
		}
		if constraint.MinDomains != nil {
			rule.MinDomains = int64(*constraint.MinDomains)
		}
		if constraint.NodeAffinityPolicy != nil && *constraint.NodeAffinityPolicy == corev1.NodeInclusionPolicyIgnore {
			rule.Selector = new(marker)
		}
		if constraint.WhenUnsatisfiable == corev1.DoNotSchedule {
			s.addRule(rule, "closed by the pod's spread constraints")
		} else {
			s.addRule(rule, "")
		}
	}
}

// spreadSelectorOf merges matchLabelKeys, as an API server before 1.34 has not. Unlike elsewhere,
// an empty selector counts no pod.
func spreadSelectorOf(pod *corev1.Pod, constraint corev1.TopologySpreadConstraint) labels.Selector {
	own := labels.Set{}
	for _, key := range constraint.MatchLabelKeys {
		if value, ok := pod.Labels[key]; ok {
			own[key] = value
		}
	}
	requirements, _ := labels.SelectorFromValidatedSet(own).Requirements()
	if selector := labelSelectorOf(constraint.LabelSelector).Add(requirements...); !selector.Empty() {
		return selector
	}
	return labels.Nothing()
}

// addDefaultSpread spreads the replicas of one owner over hosts, and then over zones. The skews of 3
// and 5 in kube-scheduler's defaults only weaken a score that always favours the emptier domain.
// Here they would let three replicas share a node, so the skew is 1. The pods of a distributed job belong close instead.
func (s *Shape) addDefaultSpread(pod *corev1.Pod) {
	if len(pod.Spec.TopologySpreadConstraints) > 0 || !isReplica(pod) || s.Group.IsOfOwner() {
		return
	}
	group := sharedName("replicas", pod.Namespace, ownerOf(pod))
	s.join(group)
	for _, label := range []string{"", corev1.LabelTopologyZone} {
		s.addRule(&fairfillv1.TopologyRule{Rule: spread, Label: label, Group: group}, "")
	}
}

// Relations is the rules that a pod states, and the groups that it is in.
type Relations struct {
	Topology []*fairfillv1.TopologyRule
	Groups   []string
}

// Relations returns those of a pod of this shape that is in these further groups.
func (s *Shape) Relations(groups []string) Relations {
	return Relations{s.template.Topology, append(groups, s.template.Groups...)}
}

// Repels reports whether a hard `apart` rule of one pod, on its node, bars the other pod's node.
func (r Relations) Repels(node *corev1.Node, other Relations, otherNode *corev1.Node) bool {
	return slices.ContainsFunc(r.Topology, func(rule *fairfillv1.TopologyRule) bool {
		if rule.Rule != apart || rule.Soft || !slices.Contains(other.Groups, rule.Group) {
			return false
		}
		if rule.Label == "" || rule.Label == marker {
			return rule.Label == marker || node.Name == otherNode.Name
		}
		domain, hasLabel := node.Labels[rule.Label]
		otherDomain, otherHasLabel := otherNode.Labels[rule.Label]
		return hasLabel && otherHasLabel && domain == otherDomain
	})
}
