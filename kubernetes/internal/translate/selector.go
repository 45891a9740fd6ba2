package translate

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/version"
	"k8s.io/component-helpers/nodedeclaredfeatures"
)

// noServer is a requirement that none of the adapter's servers meets.
const noServer = "!" + marker

// kubernetesVersion is the release whose rules these are.
var kubernetesVersion = version.MajorMinor(1, 37)

// allOf joins requirements. An empty one asks for nothing.
func allOf(requirements ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(requirements), func(text string) bool { return text == "" }), ",")
}

// anyOf returns a choice among alternatives, none of which may hold a choice itself.
func anyOf(alternatives ...string) string {
	switch {
	case len(alternatives) == 0:
		return noServer
	case slices.Contains(alternatives, ""):
		return ""
	case len(alternatives) == 1:
		return alternatives[0]
	}
	return "(" + strings.Join(alternatives, " | ") + ")"
}

func oneOf(key string, values ...string) string {
	return key + " in (" + strings.Join(values, ",") + ")"
}

// nodeSelectorOf returns a selector for just the nodes that the pod's nodeSelector and required
// node affinity allow.
func nodeSelectorOf(pod *corev1.Pod) string {
	requirements := []string{marker}
	for _, key := range slices.Sorted(maps.Keys(pod.Spec.NodeSelector)) {
		requirements = append(requirements, oneOf(key, pod.Spec.NodeSelector[key]))
	}
	if affinity := pod.Spec.Affinity; affinity != nil && affinity.NodeAffinity != nil {
		if required := affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution; required != nil {
			requirements = append(requirements, anyTerm(required.NodeSelectorTerms))
		}
	}
	return allOf(requirements...)
}

func anyTerm(terms []corev1.NodeSelectorTerm) string {
	var alternatives []string
	for _, term := range terms {
		alternatives = append(alternatives, termText(term))
	}
	return anyOf(alternatives...)
}

// termText follows Kubernetes, where an empty or malformed term matches no node.
func termText(term corev1.NodeSelectorTerm) string {
	var requirements []string
	for _, requirement := range term.MatchExpressions {
		requirements = append(requirements, requirementText(requirement))
	}
	for _, requirement := range term.MatchFields {
		requirement.Key = nameLabel // The API server allows no other field than the name.
		requirements = append(requirements, requirementText(requirement))
	}
	if len(requirements) == 0 {
		return noServer
	}
	return allOf(requirements...)
}

func requirementText(r corev1.NodeSelectorRequirement) string {
	// An old API server let in values that no label can have, and they must not be read as syntax.
	if slices.ContainsFunc(r.Values, func(value string) bool { return strings.ContainsAny(value, " ,()|=!<>&'\"") }) {
		return noServer
	}
	switch r.Operator {
	case corev1.NodeSelectorOpIn:
		return oneOf(r.Key, r.Values...)
	case corev1.NodeSelectorOpNotIn:
		return r.Key + " notin (" + strings.Join(r.Values, ",") + ")"
	case corev1.NodeSelectorOpExists:
		return r.Key
	case corev1.NodeSelectorOpDoesNotExist:
		return "!" + r.Key
	case corev1.NodeSelectorOpGt:
		return comparisonText(r, ">")
	case corev1.NodeSelectorOpLt:
		return comparisonText(r, "<")
	}
	return noServer
}

// comparisonText takes no sign, since Kubernetes requires the bound to be a valid value of a label.
func comparisonText(r corev1.NodeSelectorRequirement, symbol string) string {
	bound, err := strconv.ParseUint(strings.Join(r.Values, ","), 10, 63)
	if err != nil {
		return noServer
	}
	return r.Key + symbol + strconv.FormatUint(bound, 10)
}

// featureSelectorOf asks for the features that a node must declare in order to run the pod.
func featureSelectorOf(pod *corev1.Pod) string {
	known := nodedeclaredfeatures.DefaultFramework
	// These fail only without a version, or for a set from another framework.
	set, _ := known.InferForPodScheduling(&nodedeclaredfeatures.PodInfo{Spec: &pod.Spec}, kubernetesVersion)
	names, _ := known.Unmap(set)
	var requirements []string
	for _, name := range slices.Sorted(slices.Values(names)) {
		requirements = append(requirements, featureLabelPrefix+name)
	}
	return allOf(requirements...)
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
