// Package inventory records what Kubernetes has: nodes, storage, and the pods that take room. The
// translation for fairfilld is made from it. It chooses nothing.
package inventory

import (
	"iter"
	"maps"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
)

// Cluster knows the nodes, and the pods that are on them or on their way there.
type Cluster struct {
	storage
	attachmentCounts
	names
	supplies   map[string]Supply // By node.
	nodes      map[string]*node
	pods       map[string]sets.Set[*Pod] // By the name of their node, which may not exist.
	providers  map[corev1.ResourceName]int
	softTaints map[string]int // How many nodes have a PreferNoSchedule taint, by its key.
	claimUsers map[string]int // How many placed pods have a claim, by claimKey.
}

type node struct {
	*corev1.Node
	allocatable Resources
	capacity    Resources // See CapacityOf.
}

// NewCluster returns a cluster without nodes or pods.
func NewCluster() *Cluster {
	return &Cluster{
		attachmentCounts: newAttachmentCounts(),
		nodes:            map[string]*node{},
		pods:             map[string]sets.Set[*Pod]{},
		providers:        map[corev1.ResourceName]int{},
		names:            newNames(),
		supplies:         map[string]Supply{},
		softTaints:       map[string]int{},
		claimUsers:       map[string]int{},
	}
}

// SetNode records a node, or with nil its removal.
func (c *Cluster) SetNode(name string, object *corev1.Node) {
	if old := c.nodes[name]; old != nil {
		delete(c.nodes, name)
		c.countNode(old, -1)
	}
	if object == nil {
		return
	}
	c.nodes[name] = &node{object, Allocatable(object), c.CapacityOf(object)}
	c.countNode(c.nodes[name], 1)
	for resource := range object.Status.Allocatable {
		c.Learn(resource)
	}
}

func (c *Cluster) countNode(n *node, change int) {
	for resource := range n.capacity {
		count(c.providers, resource, change)
	}
	for _, taint := range n.Spec.Taints {
		if taint.Effect == corev1.TaintEffectPreferNoSchedule {
			count(c.softTaints, taint.Key, change)
		}
	}
}

// Place records that a pod takes room on a node.
func (c *Cluster) Place(pod *Pod, node string) {
	addTo(c.pods, node, pod)
	for claim := range pod.Claims() {
		count(c.claimUsers, claim, 1)
	}
}

// Remove undoes Place.
func (c *Cluster) Remove(pod *Pod, node string) {
	removeFrom(c.pods, node, pod)
	for claim := range pod.Claims() {
		count(c.claimUsers, claim, -1)
	}
}

// SoftTaints returns the keys of the PreferNoSchedule taints that nodes have, in order.
func (c *Cluster) SoftTaints() []string { return sets.List(sets.KeySet(c.softTaints)) }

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

// NodeCount returns how many there are.
func (c *Cluster) NodeCount() int { return len(c.nodes) }

// Provided returns the resources that some node has.
func (c *Cluster) Provided() sets.Set[corev1.ResourceName] { return sets.KeySet(c.providers) }

// Provides reports whether some node has the resource.
func (c *Cluster) Provides(resource corev1.ResourceName) bool { return c.providers[resource] > 0 }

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
