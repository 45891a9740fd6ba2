package translate

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

// Terms is what a pod group asks for.
type Terms struct {
	// Minimum is how many of its pods must start together, and MinimumByRole how many of each RoleOf.
	Minimum       int
	MinimumByRole map[string]int
	// Resources is the room that it needs in order to start, also for pods that do not exist yet.
	Resources inventory.Resources
	// IsRemainder is set if the minimum leaves out the pods that have succeeded already.
	IsRemainder bool

	topology                   []*fairfillv1.TopologyRule
	evictsWhole, neverPreempts bool
}

// podGroupSpec has the fields of all three APIs, which use no name in two senses.
type podGroupSpec struct {
	// Kubernetes' own.
	SchedulingPolicy            struct{ Gang struct{ MinCount int } }
	SchedulingConstraints       struct{ Topology []struct{ Key string } }
	DisruptionMode              any // An object, or in v1alpha2 a word.
	PreemptionPolicy            corev1.PreemptionPolicy
	ResourceClaims              []any
	ParentCompositePodGroupName string

	// Coscheduling's and Volcano's.
	MinMember       int
	MinTaskMember   map[string]int
	MinResources    corev1.ResourceList
	SubGroupPolicy  []any
	NetworkTopology *struct {
		Mode               string
		HighestTierAllowed json.Number
		HighestTierName    string
	}
}

// TermsOfMember reads the minimum from a pod whose group has no object.
func TermsOfMember(group Group, member *corev1.Pod) (Terms, error) {
	key, text := coschedulingMinimumLabel, member.Labels[coschedulingMinimumLabel]
	if text == "" {
		key, text = volcanoMinimumAnnotation, member.Annotations[volcanoMinimumAnnotation]
	}
	if text == "" || group.Source == Kubernetes {
		return Terms{}, fmt.Errorf("the PodGroup %q of %s does not exist", group.Name, group.Source)
	}
	return parseMinimum(key, text)
}

func parseMinimum(key, text string) (Terms, error) {
	minimum, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return Terms{}, fmt.Errorf("%s: expected a whole number, not %q", key, text)
	}
	return Terms{Minimum: int(minimum)}, nil
}

// TermsOfObject reads a PodGroup.
func TermsOfObject(object *unstructured.Unstructured, levels Levels) (Terms, error) {
	var spec podGroupSpec
	text, err := json.Marshal(object.Object["spec"])
	if err = cmp.Or(err, json.Unmarshal(text, &spec)); err != nil {
		return Terms{}, fmt.Errorf("the PodGroup %q: %w", object.GetName(), err)
	}
	if rule := spec.unsupportedRule(); rule != "" {
		return Terms{}, fmt.Errorf("fairfill does not support %s, which the PodGroup %q has", rule, object.GetName())
	}
	// Volcano also lists what a ResourceQuota would count, such as "count/pods" and "limits.cpu".
	maps.DeleteFunc(spec.MinResources, func(name corev1.ResourceName, _ resource.Quantity) bool {
		return name == corev1.ResourcePods || strings.HasPrefix(string(name), "count/") ||
			strings.HasPrefix(string(name), "requests.") || strings.HasPrefix(string(name), "limits.")
	})
	disruption, _ := spec.DisruptionMode.(map[string]any)
	terms := Terms{
		Minimum:       max(spec.MinMember, spec.SchedulingPolicy.Gang.MinCount, 0),
		MinimumByRole: spec.MinTaskMember,
		Resources:     inventory.AmountsIn(spec.MinResources),
		evictsWhole:   disruption["all"] != nil || spec.DisruptionMode == "PodGroup",
		neverPreempts: spec.PreemptionPolicy == corev1.PreemptNever,
	}
	for _, constraint := range spec.SchedulingConstraints.Topology {
		terms.topology = append(terms.topology, levels.rules(constraint.Key, "")...)
	}
	if network := spec.NetworkTopology; network != nil {
		terms.topology, err = levels.volcanoRules(network.Mode, cmp.Or(network.HighestTierName, network.HighestTierAllowed.String()))
	}
	return terms, err
}

// IsUnanswered reports whether no scheduler has admitted a PodGroup of Volcano's, or said why not.
func IsUnanswered(object *unstructured.Unstructured) bool {
	status, _ := object.Object["status"].(map[string]any)
	phase, _ := status["phase"].(string)
	conditions, _ := status["conditions"].([]any)
	return (phase == "" || phase == "Pending") && len(conditions) == 0
}

func (spec *podGroupSpec) unsupportedRule() string {
	switch {
	case len(spec.ResourceClaims) > 0:
		return "resourceClaims"
	case spec.ParentCompositePodGroupName != "":
		return "parentCompositePodGroupName"
	case len(spec.SubGroupPolicy) > 0:
		return "subGroupPolicy"
	}
	return ""
}

// AddTo gives one of the group's frameworks what holds for them all.
func (t Terms) AddTo(framework *fairfillv1.Framework) {
	framework.Topology = append(framework.Topology, t.topology...)
	framework.EvictWhole = t.evictsWhole
	if t.neverPreempts {
		framework.MayPreempt = proto.Bool(false)
	}
}
