package translate

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"

	fairfillv1 "fairfill/v1"
)

// Levels are the node labels of the network's topology, the widest first.
type Levels []string

const (
	kueueRequired         = "kueue.x-k8s.io/podset-required-topology"
	kueuePreferred        = "kueue.x-k8s.io/podset-preferred-topology"
	kueueSlice            = "kueue.x-k8s.io/podset-slice-required-topology"
	kueueSliceConstraints = "kueue.x-k8s.io/podset-slice-required-topology-constraints"
	kaiRequired           = "kai.scheduler/topology-required-placement"
	kaiPreferred          = "kai.scheduler/topology-preferred-placement"
	kaiSegmentRequired    = "kai.scheduler/segment-topology-required-placement"
	kaiSegmentPreferred   = "kai.scheduler/segment-topology-preferred-placement"
	kaiSegmentSize        = "kai.scheduler/segment-size"
	volcanoMode           = "volcano.sh/network-topology-mode"
	volcanoTier           = "volcano.sh/network-topology-highest-tier"
)

var togetherAnnotations = []string{
	kueueRequired, kueuePreferred, kueueSlice, kueueSliceConstraints,
	kaiRequired, kaiPreferred, kaiSegmentRequired, kaiSegmentPreferred, kaiSegmentSize,
	volcanoMode, volcanoTier,
}

// addTogether reads the annotations by which Kueue, KAI and Volcano keep a job's pods close.
func (s *Shape) addTogether(pod *corev1.Pod, levels Levels) error {
	required, preferred := pod.Annotations[kaiRequired], pod.Annotations[kaiPreferred]
	unsupported := []string{kaiSegmentRequired, kaiSegmentPreferred, kaiSegmentSize}
	if !isPlacedByKueue(pod) {
		required, preferred = cmp.Or(required, pod.Annotations[kueueRequired]), cmp.Or(preferred, pod.Annotations[kueuePreferred])
		unsupported = append(unsupported, kueueSlice, kueueSliceConstraints)
	}
	for _, key := range unsupported {
		if pod.Annotations[key] != "" {
			return fmt.Errorf("fairfill does not support the annotation %s", key)
		}
	}
	rules := levels.rules(required, preferred)
	if mode, tier := pod.Annotations[volcanoMode], pod.Annotations[volcanoTier]; mode != "" || tier != "" {
		ofVolcano, err := levels.volcanoRules(mode, tier)
		if err != nil {
			return err
		}
		rules = append(rules, ofVolcano...)
	}
	s.template.Topology = append(s.template.Topology, rules...)
	return nil
}

// isPlacedByKueue reports whether Kueue has chosen the pod's domain, which it writes into the nodeSelector.
func isPlacedByKueue(pod *corev1.Pod) bool {
	narrowest := cmp.Or(pod.Annotations[kueueSlice], pod.Annotations[kueueRequired], pod.Annotations[kueuePreferred])
	return pod.Spec.NodeSelector[corev1.LabelHostname] != "" || pod.Spec.NodeSelector[narrowest] != ""
}

// rules takes two labels, either of which may be "". A job that does not fit in one preferred
// domain should at least keep to the next wider one, so the levels above that get soft rules too.
func (levels Levels) rules(required, preferred string) (rules []*fairfillv1.TopologyRule) {
	if required != "" {
		rules = append(rules, &fairfillv1.TopologyRule{Rule: together, Label: required})
	}
	if preferred == "" || preferred == required {
		return rules
	}
	for i := slices.Index(levels, required) + 1; i < slices.Index(levels, preferred); i++ {
		rules = append(rules, &fairfillv1.TopologyRule{Rule: together, Label: levels[i], Soft: true})
	}
	return append(rules, &fairfillv1.TopologyRule{Rule: together, Label: preferred, Soft: true})
}

// volcanoRules takes a tier's number, of which 1 is the narrowest, or its name.
func (levels Levels) volcanoRules(mode, tier string) ([]*fairfillv1.TopologyRule, error) {
	switch {
	case mode == "soft" && len(levels) == 0:
		return nil, nil
	case mode == "soft":
		return levels.rules("", levels[len(levels)-1]), nil
	case mode != "hard" && mode != "":
		return nil, fmt.Errorf("the mode of a networkTopology must be hard or soft, not %.80q", mode)
	}
	tier = cmp.Or(tier, "1")
	for i, label := range levels {
		if tier == strconv.Itoa(len(levels)-i) || tier == label || strings.HasSuffix(label, "/"+tier) {
			return levels.rules(label, ""), nil
		}
	}
	return nil, fmt.Errorf("fairfill does not support a networkTopology with the tier %.80q, which is not among its topology labels %q", tier, []string(levels))
}
