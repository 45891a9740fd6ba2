package controller

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
)

// absorb empties the inbox. Pods come last, since their shapes depend on the other objects.
func (c *Controller) absorb() {
	changes, results := c.inbox.take()
	provided, softTaints := c.cluster.Provided(), c.cluster.SoftTaints()
	c.arrivals, c.earlierArrivals = nil, c.arrivals
	var pods []change
	for _, each := range changes {
		if _, isPod := each.object.(*corev1.Pod); isPod {
			pods = append(pods, each)
		} else {
			c.setObject(each.object, each.exists)
		}
	}
	c.updateSupplies()
	// All who wait for a resource must ask in the round in which it comes back. Otherwise the first to
	// ask would get it all, only to be evicted for the others.
	if !provided.Equal(c.cluster.Provided()) || !slices.Equal(softTaints, c.cluster.SoftTaints()) {
		c.replanWaiting(func(*framework) bool { return true })
	}
	c.followNames()
	for _, each := range pods {
		c.setPodOnceFreed(each)
	}
	c.endFreed()
	for _, handle := range results {
		handle()
	}
	c.advancePrebindings()
	c.electLeaders()
	c.reshapeOutdated()
	c.runSurveys()
	c.cluster.MakeRoomForNames(c.resourcesInUse)
	c.followNames()
	c.reshapeOutdated()
	c.checkRooms()
	c.sortPods()
}

func (c *Controller) setObject(object metav1.Object, exists bool) {
	switch object := object.(type) {
	case *corev1.Node:
		c.setNode(object, exists)
	case *corev1.Namespace:
		c.setNamespace(object, exists)
	case *translate.QueueObject:
		c.setQueueObject(object, exists)
	case *translate.Owner:
		c.setOwner(object, exists)
	case *unstructured.Unstructured:
		c.setPodGroup(object, exists)
	case *policyv1.PodDisruptionBudget:
		c.setBudget(object, exists)
	case *resourcev1.ResourceClaim:
		c.devices.SetClaim(object, exists)
		c.noteClaim(devices.KeyOf(object))
	case *resourcev1.ResourceSlice, *resourcev1.DeviceTaintRule:
		c.devices.Set(object, exists)
	case *resourcev1.DeviceClass:
		c.devices.Set(object, exists)
		c.namesVersion = 0 // It may give a resource another name, or another meaning.
	default:
		c.setStorage(object, exists)
	}
}

// followNames has everything translated again if fairfilld is to know other resources than before.
func (c *Controller) followNames() {
	if c.namesVersion == c.cluster.NamesVersion() {
		return
	}
	c.namesVersion, c.dirtyQueues = c.cluster.NamesVersion(), true
	nodes := slices.Collect(c.cluster.NodeNames())
	c.dirtyRooms.Insert(nodes...)
	c.dirtyServers.Insert(nodes...)
	c.outdated.Insert(slices.Collect(maps.Values(c.pods))...)
}

func (c *Controller) resourcesInUse() sets.Set[corev1.ResourceName] {
	inUse := c.queueResources.Clone()
	for _, s := range c.shapes {
		for name := range s.Resources() {
			inUse.Insert(corev1.ResourceName(name))
		}
	}
	return inUse
}

func (c *Controller) outdate(pods sets.Set[*pod]) { maps.Copy(c.outdated, pods) }

// reshapeOutdated also has waiting pods screened again, since an obstacle is no part of a shape.
func (c *Controller) reshapeOutdated() {
	pods := c.outdated
	c.outdated = sets.Set[*pod]{}
	for p := range pods {
		if !c.isKnown(p) {
			continue
		}
		if c.reshape(p); p.framework != nil && (p.node == "" || p.cards != nil) {
			c.dirtyFrameworks.Insert(p.framework.name)
		}
	}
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

func (c *Controller) setStorage(object metav1.Object, exists bool) {
	claims, node := c.cluster.SetStorage(object, exists)
	if node != "" {
		c.dirtyRooms.Insert(node)
	}
	for _, claim := range append(claims, c.volumes.Set(object, exists)...) {
		c.noteClaim(claim)
		for p := range c.claimants[claim] {
			if p.node != "" {
				c.dirtyRooms.Insert(p.node)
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
		if old != nil && maps.Equal(inventory.Allocatable(old), inventory.Allocatable(node)) && proto.Equal(translate.Server(c.cluster, old), translate.Server(c.cluster, node)) {
			return
		}
		if old != nil {
			c.noteDip(node.Name, c.cluster.CapacityOf(old))
		}
	}
	c.devices.NoteNode(node.Name)
	c.volumes.NoteNode(node.Name)
	c.dirtyServers.Insert(node.Name)
	c.dirtyRooms.Insert(node.Name)
}
