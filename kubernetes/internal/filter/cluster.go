// Package filter says where Kubernetes' rules allow a pod, as kube-scheduler's filter plugins do. It
// chooses nothing: it tells fairfilld which nodes are open, and checks each grant before it is bound.
package filter

import (
	"iter"
	"maps"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
)

// Cluster knows the nodes, and the pods that are on them or on their way there.
type Cluster struct {
	storage
	nodes      map[string]*node
	byHostname map[string]sets.Set[*node]
	pods       map[string]sets.Set[*Pod] // By the name of their node, which may not exist.
	providers  map[corev1.ResourceName]int
	known      sets.Set[corev1.ResourceName]
	claimUsers map[string]int
	namespaces map[string]labels.Set
	repellers  map[string]*repeller // By the key of their term.
	generation int                  // Rises whenever a pod may be matched by other repellers than before.
}

type node struct {
	*corev1.Node
	allocatable Resources
}

// NewCluster returns a cluster without nodes or pods.
func NewCluster() *Cluster {
	return &Cluster{
		nodes:      map[string]*node{},
		byHostname: map[string]sets.Set[*node]{},
		pods:       map[string]sets.Set[*Pod]{},
		providers:  map[corev1.ResourceName]int{},
		known:      sets.New(corev1.ResourcePods),
		claimUsers: map[string]int{},
		namespaces: map[string]labels.Set{},
		repellers:  map[string]*repeller{},
		generation: 1,
	}
}

// SetNode records a node, or with nil its removal.
func (c *Cluster) SetNode(name string, object *corev1.Node) {
	if old := c.nodes[name]; old != nil {
		delete(c.nodes, name)
		removeFrom(c.byHostname, old.Labels[corev1.LabelHostname], old)
		for resource := range old.allocatable {
			count(c.providers, resource, -1)
		}
	}
	if object == nil {
		return
	}
	n := &node{object, Allocatable(object)}
	c.nodes[name] = n
	if hostname, ok := n.Labels[corev1.LabelHostname]; ok {
		addTo(c.byHostname, hostname, n)
	}
	for resource := range n.allocatable {
		count(c.providers, resource, 1)
	}
	for resource := range object.Status.Allocatable {
		c.Learn(resource)
	}
}

// SetNamespace records a namespace, or with nil its removal.
func (c *Cluster) SetNamespace(name string, object *corev1.Namespace) {
	c.generation++
	delete(c.namespaces, name)
	if object != nil {
		c.namespaces[name] = object.Labels
	}
}

// Place records that a pod takes room on a node.
func (c *Cluster) Place(pod *Pod, node string) {
	addTo(c.pods, node, pod)
	c.countRules(pod, node, 1)
}

// Remove undoes Place.
func (c *Cluster) Remove(pod *Pod, node string) {
	removeFrom(c.pods, node, pod)
	c.countRules(pod, node, -1)
}

func (c *Cluster) countRules(pod *Pod, node string, change int) {
	for _, claim := range pod.claims {
		count(c.claimUsers, claimKey(pod.Namespace, claim.name), change)
	}
	for _, term := range pod.antiAffinity {
		c.countRepeller(term, node, change)
	}
}

// PodsOn returns the pods that are placed on a node.
func (c *Cluster) PodsOn(node string) iter.Seq[*Pod] { return maps.Keys(c.pods[node]) }

// Node returns a node, or nil.
func (c *Cluster) Node(name string) *corev1.Node {
	if n := c.nodes[name]; n != nil {
		return n.Node
	}
	return nil
}

// NodeNames returns the name of every node.
func (c *Cluster) NodeNames() iter.Seq[string] { return maps.Keys(c.nodes) }

// Provided returns the resources that some node has.
func (c *Cluster) Provided() sets.Set[corev1.ResourceName] { return sets.KeySet(c.providers) }

// Provides reports whether some node has the resource.
func (c *Cluster) Provides(resource corev1.ResourceName) bool { return c.providers[resource] > 0 }

// Learn records that nodes have listed these resources. None is ever forgotten, so a running pod's
// GPU still counts while no node reports any.
func (c *Cluster) Learn(resources ...corev1.ResourceName) { c.known.Insert(resources...) }

// Knows reports whether some node lists the resource, if only as zero, or has listed it.
func (c *Cluster) Knows(resource corev1.ResourceName) bool { return c.known.Has(resource) }

// KnownResources returns how many such resources there are.
func (c *Cluster) KnownResources() int { return len(c.known) }

// Schedulable reports whether a node takes new pods at all.
func Schedulable(node *corev1.Node) bool {
	for _, condition := range node.Status.Conditions {
		if condition.Type == corev1.NodeReady && condition.Status != corev1.ConditionTrue {
			return false
		}
	}
	return !node.Spec.Unschedulable && node.DeletionTimestamp == nil
}

func addTo[Item comparable](index map[string]sets.Set[Item], key string, item Item) {
	if index[key] == nil {
		index[key] = sets.Set[Item]{}
	}
	index[key].Insert(item)
}

func removeFrom[Item comparable](index map[string]sets.Set[Item], key string, item Item) {
	if index[key].Delete(item).Len() == 0 {
		delete(index, key)
	}
}

func count[Key comparable](counts map[Key]int, key Key, change int) {
	if counts[key] += change; counts[key] == 0 {
		delete(counts, key)
	}
}
