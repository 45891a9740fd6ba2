package translate

import (
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
)

func requiredNodeAffinity(pod *corev1.Pod) *corev1.NodeSelector {
	if pod.Spec.Affinity == nil || pod.Spec.Affinity.NodeAffinity == nil {
		return nil
	}
	return pod.Spec.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution
}

// selectorOf returns a selector that every node matches which the pod's nodeSelector and node
// affinity allow. It is exact if no other node does: a selector has no "or", and cannot name nodes.
func selectorOf(pod *corev1.Pod) (selector string, exact bool) {
	parts := []string{marker}
	exact = true
	add := func(requirement corev1.NodeSelectorRequirement) {
		if text := requirementText(requirement); text != "" {
			parts = append(parts, text)
		} else {
			exact = false
		}
	}
	for _, key := range slices.Sorted(maps.Keys(pod.Spec.NodeSelector)) {
		add(corev1.NodeSelectorRequirement{Key: key, Operator: corev1.NodeSelectorOpIn, Values: []string{pod.Spec.NodeSelector[key]}})
	}
	if required := requiredNodeAffinity(pod); required != nil {
		terms := required.NodeSelectorTerms
		if len(terms) != 1 || len(terms[0].MatchFields) > 0 || len(terms[0].MatchExpressions) == 0 {
			return strings.Join(parts, ","), false
		}
		for _, requirement := range terms[0].MatchExpressions {
			add(requirement)
		}
	}
	return strings.Join(parts, ","), exact
}

// requirementText returns "" for what is better left to Kubernetes' own code: numbers and empty values.
func requirementText(r corev1.NodeSelectorRequirement) string {
	if slices.Contains(r.Values, "") {
		return ""
	}
	switch r.Operator {
	case corev1.NodeSelectorOpIn:
		return r.Key + " in (" + strings.Join(r.Values, ",") + ")"
	case corev1.NodeSelectorOpNotIn:
		return r.Key + " notin (" + strings.Join(r.Values, ",") + ")"
	case corev1.NodeSelectorOpExists:
		return r.Key
	case corev1.NodeSelectorOpDoesNotExist:
		return "!" + r.Key
	}
	return ""
}

// tolerationsOf leaves out those that compare numbers, which so tolerate nothing.
func tolerationsOf(pod *corev1.Pod) []string {
	var texts []string
	for _, toleration := range pod.Spec.Tolerations {
		text := toleration.Key
		switch toleration.Operator {
		case corev1.TolerationOpExists:
			if text == "" {
				text = "*"
			}
		case corev1.TolerationOpEqual, "":
			text += "=" + toleration.Value
		default:
			continue
		}
		if toleration.Effect != "" {
			text += ":" + string(toleration.Effect)
		}
		texts = append(texts, text)
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}
