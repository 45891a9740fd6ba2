package controller

// Rules and disruption budgets select pods by their labels, whereas fairfilld knows only named
// groups of frameworks. So each selector in use is a set here, and a framework carries the names of
// the sets that its pods are in.

import (
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
)

// anyNamespace stands for all of them.
const anyNamespace = ""

// podSets holds the sets in use. It files each under a label that its pods must have, so that a pod
// is tested against few of them.
type podSets struct {
	byName  map[string]*usedSet
	byLabel map[setKey]sets.Set[*usedSet]
	// stale are the namespaces in which a set has come or gone since the pods were last sorted.
	stale sets.Set[string]
}

type usedSet struct {
	*translate.PodSet
	users int
}

// setKey has an empty label for a set that requires none.
type setKey struct{ namespace, label, value string }

func newPodSets() podSets {
	return podSets{map[string]*usedSet{}, map[setKey]sets.Set[*usedSet]{}, sets.Set[string]{}}
}

func keysOf(set *translate.PodSet) (keys []setKey) {
	label, value := set.RequiredLabel()
	for _, namespace := range set.Namespaces() {
		keys = append(keys, setKey{namespace, label, value})
	}
	if keys == nil {
		return []setKey{{anyNamespace, label, value}}
	}
	return keys
}

func (p *podSets) use(set *translate.PodSet) {
	if p.byName[set.Name] == nil {
		p.byName[set.Name] = &usedSet{PodSet: set}
		for _, key := range keysOf(set) {
			insertInto(p.byLabel, key, p.byName[set.Name])
			p.stale.Insert(key.namespace)
		}
	}
	p.byName[set.Name].users++
}

func (p *podSets) stopUsing(set *translate.PodSet) {
	used := p.byName[set.Name]
	if used.users--; used.users > 0 {
		return
	}
	delete(p.byName, set.Name)
	for _, key := range keysOf(set) {
		deleteFrom(p.byLabel, key, used)
		p.stale.Insert(key.namespace)
	}
}

// holding returns the sets that the pod is in, in order of name.
func (p *podSets) holding(pod *corev1.Pod, namespaceLabels labels.Set) (found []*translate.PodSet) {
	if len(p.byName) == 0 {
		return nil
	}
	search := func(label, value string) {
		for _, namespace := range []string{pod.Namespace, anyNamespace} {
			for set := range p.byLabel[setKey{namespace, label, value}] {
				if set.Has(pod, namespaceLabels) {
					found = append(found, set.PodSet)
				}
			}
		}
	}
	search("", "")
	for label, value := range pod.Labels {
		search(label, value)
	}
	slices.SortFunc(found, func(a, b *translate.PodSet) int { return strings.Compare(a.Name, b.Name) })
	return found
}
