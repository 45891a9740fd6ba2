package filter

import (
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
)

// term is one term of a pod's required anti-affinity.
type term struct {
	key               string // Equal for terms that mean the same.
	topologyKey       string
	selector          labels.Selector
	namespaces        []string
	namespaceSelector labels.Selector
}

// repeller is a term that placed pods have. They keep the pods that it matches out of their domains.
type repeller struct {
	*term
	holders map[string]int // By node.
}

func requiredAntiAffinity(pod *corev1.Pod) []corev1.PodAffinityTerm {
	if pod.Spec.Affinity == nil || pod.Spec.Affinity.PodAntiAffinity == nil {
		return nil
	}
	return pod.Spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
}

func antiAffinityOf(pod *corev1.Pod) (terms []*term) {
	for _, written := range requiredAntiAffinity(pod) {
		if len(written.Namespaces) == 0 && written.NamespaceSelector == nil {
			written.Namespaces = []string{pod.Namespace}
		}
		terms = append(terms, &term{
			key:               written.String(),
			topologyKey:       written.TopologyKey,
			selector:          selectorOf(written.LabelSelector),
			namespaces:        written.Namespaces,
			namespaceSelector: selectorOf(written.NamespaceSelector),
		})
	}
	return terms
}

// selectorOf takes a malformed selector, which only an old API server let in, to match nothing.
func selectorOf(written *metav1.LabelSelector) labels.Selector {
	selector, err := metav1.LabelSelectorAsSelector(written)
	if err != nil {
		return labels.Nothing()
	}
	return selector
}

func (c *Cluster) matches(t *term, pod *Pod) bool {
	return (slices.Contains(t.namespaces, pod.Namespace) || t.namespaceSelector.Matches(c.namespaces[pod.Namespace])) &&
		t.selector.Matches(labels.Set(pod.Labels))
}

func (c *Cluster) countRepeller(t *term, node string, change int) {
	r := c.repellers[t.key]
	if r == nil {
		r = &repeller{t, map[string]int{}}
		c.repellers[t.key] = r
		c.generation++
	}
	if count(r.holders, node, change); len(r.holders) == 0 {
		delete(c.repellers, t.key)
		c.generation++
	}
}

func (c *Cluster) repellersOf(pod *Pod) []*repeller {
	if pod.generation != c.generation {
		pod.generation, pod.repellers = c.generation, nil
		for _, r := range c.repellers {
			if c.matches(r.term, pod) {
				pod.repellers = append(pod.repellers, r)
			}
		}
	}
	return pod.repellers
}

// Likeness is equal for pods of one shape that the same nodes are open to. Such pods can still differ
// in their claims, and in their labels and so in whose anti-affinity they meet.
func (c *Cluster) Likeness(pod *Pod) string {
	if len(pod.claims) == 0 && len(c.repellersOf(pod)) == 0 {
		return ""
	}
	var keys []string
	for _, r := range c.repellersOf(pod) {
		keys = append(keys, r.key)
	}
	slices.Sort(keys)
	return fmt.Sprint(pod.claims, keys)
}

// closedDomains returns, by topology key, the values whose nodes other pods close to this one.
func (c *Cluster) closedDomains(pod *Pod) map[string]sets.Set[string] {
	closed := map[string]sets.Set[string]{}
	for _, r := range c.repellersOf(pod) {
		for name := range r.holders {
			if n := c.nodes[name]; n != nil {
				if value, ok := n.Labels[r.topologyKey]; ok {
					addTo(closed, r.topologyKey, value)
				}
			}
		}
	}
	return closed
}

func (r *Rules) isRepelled(n *node) bool {
	for key, values := range r.closedDomains {
		if value, ok := n.Labels[key]; ok && values.Has(value) {
			return true
		}
	}
	return false
}

// avoids knows only terms by hostname, since a pod with others is unsupported.
func (r *Rules) avoids(n *node) bool {
	hostname, ok := n.Labels[corev1.LabelHostname]
	if !ok {
		return false
	}
	for _, t := range r.pod.antiAffinity {
		for neighbour := range r.cluster.byHostname[hostname] {
			for other := range r.cluster.pods[neighbour.Name] {
				if r.cluster.matches(t, other) {
					return true
				}
			}
		}
	}
	return false
}
