package translate

// kube-scheduler adds up weights, whereas fairfilld takes the first selector that has room. So the
// combinations of a pod's preferred terms are listed, the heaviest first. Terms A of weight 10 and
// B of weight 5 become "A,B", "A" and "B".

import (
	"cmp"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

const (
	// mostPreferences is fairfilld's limit.
	mostPreferences = 16
	// mostCombinedTerms is how many terms have fewer combinations than that. Beyond it each counts alone.
	mostCombinedTerms = 4
)

type preference struct {
	selector string
	weight   int32
}

func preferencesOf(pod *corev1.Pod) (selectors []string) {
	if pod.Spec.Affinity == nil || pod.Spec.Affinity.NodeAffinity == nil {
		return nil
	}
	terms := pod.Spec.Affinity.NodeAffinity.PreferredDuringSchedulingIgnoredDuringExecution
	var preferences []preference
	for _, term := range terms {
		alone := preference{termText(term.Preference), term.Weight}
		if len(terms) <= mostCombinedTerms {
			for _, earlier := range slices.Clone(preferences) {
				preferences = append(preferences, preference{allOf(earlier.selector, alone.selector), earlier.weight + alone.weight})
			}
		}
		preferences = append(preferences, alone)
	}
	slices.SortStableFunc(preferences, func(a, b preference) int { return cmp.Compare(b.weight, a.weight) })
	// One place is left for the nodes without a PreferNoSchedule taint.
	for _, each := range preferences[:min(len(preferences), mostPreferences-1)] {
		selectors = append(selectors, each.selector)
	}
	return selectors
}

// avoidingTaints puts the nodes with a PreferNoSchedule taint that is not tolerated after all
// others, since kube-scheduler gives such taints more weight than node affinity.
func avoidingTaints(preferences, taintKeys []string, tolerations []corev1.Toleration) []string {
	var requirements []string
	for _, key := range taintKeys {
		requirements = append(requirements, untaintedBy(key, tolerations))
	}
	untainted := allOf(requirements...)
	if untainted == "" {
		return preferences
	}
	var selectors []string
	for _, selector := range preferences {
		selectors = append(selectors, allOf(untainted, selector))
	}
	selectors = append(append(selectors, untainted), preferences...)
	return selectors[:min(len(selectors), mostPreferences)]
}

func untaintedBy(key string, tolerations []corev1.Toleration) string {
	alternatives := []string{"!" + softTaintLabel(key)}
	for _, toleration := range tolerations {
		if toleration.Key != "" && toleration.Key != key || toleration.Effect != "" && toleration.Effect != corev1.TaintEffectPreferNoSchedule {
			continue
		}
		switch toleration.Operator {
		case corev1.TolerationOpExists:
			return ""
		case corev1.TolerationOpEqual, "":
			alternatives = append(alternatives, oneOf(softTaintLabel(key), toleration.Value))
		}
	}
	return anyOf(alternatives...)
}
