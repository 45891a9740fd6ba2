package translate

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// Purpose is what a set of pods is selected for. Equal selectors for two purposes make two groups,
// since Kubernetes lets one pod start that is both drawn to its like and repelled by it, and
// fairfilld would refuse such rules about one group.
type Purpose string

// The purposes of sets.
const (
	ForAffinity     Purpose = "affinity"
	ForAntiAffinity Purpose = "anti-affinity"
	ForSpread       Purpose = "spread"
	ForBudget       Purpose = "budget"
)

// PodSet is the pods that a rule or a disruption budget selects.
type PodSet struct {
	// Name is that of its group or its eviction budget in fairfilld. Sets that mean the same share it.
	Name    string
	Purpose Purpose
	// IsLocal is set if only pods of one namespace refer to it, and it selects no others.
	IsLocal bool

	terms []podTerm // A pod must match them all.
}

type podTerm struct {
	namespaces        []string
	namespaceSelector labels.Selector // Nil if there is none.
	selector          labels.Selector
}

func newPodSet(purpose Purpose, ownNamespace string, terms ...podTerm) *PodSet {
	var meaning []any
	isLocal := true
	for _, term := range terms {
		meaning = append(meaning, term.namespaces, selectorMeaning(term.namespaceSelector), selectorMeaning(term.selector))
		isLocal = isLocal && term.namespaceSelector == nil && slices.Equal(term.namespaces, []string{ownNamespace})
	}
	return &PodSet{Name: sharedName(string(purpose), append(meaning, strconv.FormatBool(isLocal))...), Purpose: purpose, IsLocal: isLocal, terms: terms}
}

// selectorMeaning tells the selector of nothing from that of everything, which print alike.
func selectorMeaning(selector labels.Selector) string {
	if selector == nil {
		return ""
	}
	return fmt.Sprint(selector.Empty(), " ", selector.String())
}

// sharedName returns the name of a group that frameworks of any queue may be in.
func sharedName(kind string, meaning ...any) string {
	hash := sha256.Sum256(fmt.Appendf(nil, "%q", meaning))
	return fmt.Sprintf(":%s-%x", kind, hash[:10])
}

// BudgetSet returns the pods that a disruption budget covers.
func BudgetSet(budget *policyv1.PodDisruptionBudget) *PodSet {
	set := newPodSet(ForBudget, budget.Namespace, podTerm{namespaces: []string{budget.Namespace}, selector: labelSelectorOf(budget.Spec.Selector)})
	set.Name = sharedName(string(ForBudget), set.Name, budget.Name) // Two budgets may select the same pods.
	return set
}

func podTermOf(owner *corev1.Pod, written corev1.PodAffinityTerm) podTerm {
	// The API server has merged matchLabelKeys and mismatchLabelKeys into the selector.
	term := podTerm{namespaces: written.Namespaces, selector: labelSelectorOf(written.LabelSelector)}
	if written.NamespaceSelector != nil {
		term.namespaceSelector = labelSelectorOf(written.NamespaceSelector)
	} else if len(term.namespaces) == 0 {
		term.namespaces = []string{owner.Namespace}
	}
	return term
}

// labelSelectorOf takes a malformed selector, which only an old API server let in, to match nothing.
func labelSelectorOf(written *metav1.LabelSelector) labels.Selector {
	selector, err := metav1.LabelSelectorAsSelector(written)
	if err != nil {
		return labels.Nothing()
	}
	return selector
}

// Has reports whether the pod, whose namespace has these labels, is in the set.
func (s *PodSet) Has(pod *corev1.Pod, namespaceLabels labels.Set) bool {
	for _, term := range s.terms {
		inNamespace := slices.Contains(term.namespaces, pod.Namespace) ||
			term.namespaceSelector != nil && term.namespaceSelector.Matches(namespaceLabels)
		if !inNamespace || !term.selector.Matches(labels.Set(pod.Labels)) {
			return false
		}
	}
	return true
}

// Namespaces returns the only ones in which the set can have pods, or nil if that could be any.
func (s *PodSet) Namespaces() []string {
	if s.terms[0].namespaceSelector != nil {
		return nil
	}
	return s.terms[0].namespaces
}

// RequiredLabel returns a label that all pods of the set have, or an empty key.
func (s *PodSet) RequiredLabel() (key, value string) {
	selector := s.terms[0].selector
	requirements, _ := selector.Requirements()
	for _, requirement := range requirements {
		if value, isRequired := selector.RequiresExactMatch(requirement.Key()); isRequired {
			return requirement.Key(), value
		}
	}
	return "", ""
}
