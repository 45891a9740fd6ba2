package controller

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
)

// absorb empties the inbox. Pods come last, since their shapes depend on the other objects.
func (c *Controller) absorb() {
	changes, results := c.inbox.take()
	provided, softTaints := c.cluster.Provided(), c.cluster.SoftTaints()
	c.arrivals, c.earlierArrivals = nil, c.arrivals
	var pods []change
	outdated := sets.Set[*pod]{}
	for _, each := range changes {
		switch object := each.object.(type) {
		case *corev1.Pod:
			pods = append(pods, each)
		case *corev1.Node:
			c.setNode(object, each.exists)
		case *corev1.Namespace:
			c.setNamespace(object, each.exists)
		case *unstructured.Unstructured:
			c.setPodGroup(object, each.exists)
		case *policyv1.PodDisruptionBudget:
			c.setBudget(object, each.exists)
		default:
			c.setStorage(object, each.exists, outdated)
		}
	}
	// All who wait for a resource must ask in the round in which it comes back. Otherwise the first to
	// ask would get it all, only to be evicted for the others.
	if !provided.Equal(c.cluster.Provided()) || !slices.Equal(softTaints, c.cluster.SoftTaints()) {
		c.replanWaiting(func(*framework) bool { return true })
	}
	if c.knownResources != c.cluster.KnownResources() {
		c.knownResources = c.cluster.KnownResources()
		nodes := slices.Collect(c.cluster.NodeNames())
		c.dirtyRooms.Insert(nodes...)
		c.dirtyServers.Insert(nodes...)
		outdated.Insert(slices.Collect(maps.Values(c.pods))...)
	}
	for p := range outdated {
		c.reshape(p)
	}
	for _, each := range pods {
		c.setPod(each.object.(*corev1.Pod), each.exists)
	}
	for _, handle := range results {
		handle()
	}
	c.checkRooms()
	c.sortPods()
}

func (c *Controller) checkRooms() {
	attachmentsChanged := false
	for _, node := range drain(c.dirtyRooms) {
		c.checkRoom(node)
		if c.cluster.Recount(node) {
			c.dirtyServers.Insert(node)
			attachmentsChanged = true
		}
	}
	if attachmentsChanged {
		c.replanWaiting((*framework).AttachesVolumes)
	}
}

func (c *Controller) replanWaiting(isAffected func(*framework) bool) {
	for name, f := range c.frameworks {
		if len(f.waiting) > 0 && isAffected(f) {
			c.dirtyFrameworks.Insert(name)
		}
	}
}

// setStorage adds to outdated the pods whose shapes may have changed.
func (c *Controller) setStorage(object metav1.Object, exists bool, outdated sets.Set[*pod]) {
	claims, node := c.cluster.SetStorage(object, exists)
	if node != "" {
		c.dirtyRooms.Insert(node)
	}
	for _, claim := range claims {
		for p := range c.claimants[claim] {
			outdated.Insert(p)
			if p.node != "" {
				c.dirtyRooms.Insert(p.node)
			} else if p.framework != nil {
				c.dirtyFrameworks.Insert(p.framework.name)
			}
		}
	}
}

func (c *Controller) setNode(node *corev1.Node, exists bool) {
	old := c.cluster.Node(node.Name)
	if !exists {
		c.cluster.SetNode(node.Name, nil)
	} else {
		c.cluster.SetNode(node.Name, node)
		// Most updates are a kubelet's heartbeats.
		if old != nil && proto.Equal(translate.Server(c.cluster, old), translate.Server(c.cluster, node)) {
			return
		}
		if old != nil {
			c.noteDip(node.Name, inventory.Allocatable(old))
		}
	}
	c.dirtyServers.Insert(node.Name)
	c.dirtyRooms.Insert(node.Name)
}
