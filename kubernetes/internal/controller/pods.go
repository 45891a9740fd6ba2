package controller

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
)

// pod is what the controller knows of a pod, beyond its object.
type pod struct {
	*inventory.Pod
	node      string     // Where it takes room, from the moment its binding is sent or another scheduler nominates it.
	shape     *shape     // Nil if it neither takes room nor waits for fairfill.
	framework *framework // Likewise, once the pods have been sorted.
	group     translate.Group
	task      uint64 // Zero until fairfilld holds one for it.

	owner       translate.OwnerKey // Set if that has the say over its gang.
	ownersTerms *podGroup          // Set if its owner has put it in a gang.
	awaitsOwner bool

	podClaims

	// While it waits.
	obstacle        translate.Cause // Why it does not even ask for a task.
	promised        string          // The node where evictions are making room for it.
	nominationWrite nominationWrite
	reportedAt      time.Time
	bindError       error
	bindFailures    int
	retryAt         time.Time
	queueLimit      time.Duration // On its time, as of its grant.

	// While it runs.
	shortage       shortage
	evicted        bool
	protectedUntil time.Time
	protections    int
	endOfTime      time.Time // Zero if it has no limit that the controller knows of.
}

func (c *Controller) setPod(object *corev1.Pod, exists bool) {
	p := c.pods[object.UID]
	if p != nil {
		c.noteCompletion(p, object)
		c.unindex(p)
	}
	if !exists || object.Status.Phase == corev1.PodFailed {
		if p != nil {
			c.forgetPod(p)
		}
		return
	}
	if p == nil {
		p = &pod{}
		c.pods[object.UID] = p
	} else if p.isLeaving() != (object.DeletionTimestamp != nil) && p.framework != nil {
		c.dirtyFrameworks.Insert(p.framework.name)
	}
	if p.Pod == nil || !maps.Equal(p.Labels, object.Labels) || !maps.Equal(p.Annotations, object.Annotations) {
		c.dirtyGroups.Insert(p.group) // They may state its minimum.
	}
	if p.endOfTime.IsZero() || !maps.Equal(p.Annotations, object.Annotations) {
		p.endOfTime = translate.EndOfTime(object)
	}
	node := c.nodeOf(object, p.node)
	isNewOnNode := node != "" && node != p.node
	c.move(p, inventory.NewPod(object), node)
	c.index(p)
	c.reshape(p)
	if isNewOnNode {
		c.arrivals = append(c.arrivals, p)
	}
	if p.node == "" && object.Status.NominatedNodeName != "" && c.isOurs(object) && !c.observes {
		c.nominees.Insert(p)
	}
}

func (c *Controller) forgetPod(p *pod) {
	c.move(p, p.Pod, "")
	c.setShape(p, nil)
	c.setGroup(p, translate.Group{})
	c.protected.Delete(p)
	c.setNeeds(p, nil, nil)
	delete(c.pods, p.UID)
}

// index records the pod under all that its object refers to.
func (c *Controller) index(p *pod) {
	insertInto(c.podsIn, p.Namespace, p)
	c.indexClaims(p, insertInto)
	if p.owner = c.ownerKeyOf(p); p.owner.Kind != nil {
		insertInto(c.ownedBy, p.owner, p)
	}
	if p.isLeaving() {
		c.leaving.Insert(p)
	}
	if !p.endOfTime.IsZero() && c.isOurs(p.Pod.Pod) && !c.observes {
		c.limited.Insert(p)
	}
	c.countForOwners(p, 1)
}

func (c *Controller) unindex(p *pod) {
	deleteFrom(c.podsIn, p.Namespace, p)
	c.indexClaims(p, deleteFrom)
	deleteFrom(c.ownedBy, p.owner, p)
	c.leaving.Delete(p)
	c.limited.Delete(p)
	c.countForOwners(p, -1)
	if p.framework != nil {
		c.dirtyBudgets.Insert(strings.Fields(p.framework.budgets)...) // It may have become ready, or stopped being.
	}
}

// countForOwners finds the pods that own others, such as Spark's drivers, whose eviction ends those too.
func (c *Controller) countForOwners(p *pod, change int) {
	for _, reference := range p.OwnerReferences {
		if reference.Kind != "Pod" {
			continue
		}
		if c.dependents[reference.UID] += change; c.dependents[reference.UID] == 0 {
			delete(c.dependents, reference.UID)
		}
		if owner := c.pods[reference.UID]; owner != nil {
			c.unsorted.Insert(owner)
		}
	}
}

// nodeOf returns where a pod takes room, given where it did so far.
func (c *Controller) nodeOf(object *corev1.Pod, soFar string) string {
	switch {
	case object.Status.Phase == corev1.PodSucceeded:
		return ""
	case object.Spec.NodeName != "":
		return object.Spec.NodeName
	case c.isOurs(object):
		return soFar // Its binding may be under way.
	case object.DeletionTimestamp != nil:
		return ""
	}
	// Its scheduler is making room for it there, and would preempt again if that room were refilled.
	return object.Status.NominatedNodeName
}

func (c *Controller) isOurs(object *corev1.Pod) bool {
	return c.observes || slices.Contains(c.names, object.Spec.SchedulerName)
}

// move sets a pod's object and the node where it takes room, if any.
func (c *Controller) move(p *pod, object *inventory.Pod, node string) {
	if p.node != "" {
		c.cluster.Remove(p.Pod, p.node)
		c.countDeviceUser(p, -1)
		c.dirtyRooms.Insert(p.node)
	}
	if object != p.Pod {
		p.deviceClaims = devices.KeysOf(object)
	}
	if node != "" {
		c.cluster.Place(object, node)
		c.countDeviceUser(p, 1)
		c.dirtyRooms.Insert(node)
	}
	if node != p.node {
		p.task, p.shortage = 0, noShortage
		c.endPrebinding(p)
		if f := p.framework; f != nil {
			c.enter(f, p, node)
		}
	}
	p.Pod, p.node = object, node
}

// isKnown reports whether the pod is still the controller's. A callback may outlive it.
func (c *Controller) isKnown(p *pod) bool { return c.pods[p.UID] == p }

func (p *pod) isBound() bool      { return p.Spec.NodeName != "" }
func (p *pod) isLeaving() bool    { return p.DeletionTimestamp != nil }
func (p *pod) hasSucceeded() bool { return p.Status.Phase == corev1.PodSucceeded }

// asks reports whether a waiting pod asks fairfilld for a task.
func (p *pod) asks() bool { return p.obstacle.Reason == "" }

// lacksOnlyNodes reports whether a waiting pod would ask for a task if there were the right nodes.
func (p *pod) lacksOnlyNodes() bool {
	return p.asks() || p.obstacle.Reason == corev1.PodReasonUnschedulable
}

func byAge(a, b *pod) int {
	if order := a.CreationTimestamp.Compare(b.CreationTimestamp.Time); order != 0 {
		return order
	}
	return cmp.Compare(a.Name, b.Name)
}

// inTurn returns the pods by index, and then by age. The ids of a gang's tasks ascend in the order
// of the topology, so pods of neighbouring ranks become neighbours in the network.
func inTurn(pods sets.Set[*pod]) []*pod {
	indexes := make(map[*pod]int, len(pods))
	for p := range pods {
		indexes[p] = translate.IndexOf(p.Pod.Pod)
	}
	return slices.SortedFunc(maps.Keys(pods), func(a, b *pod) int { return cmp.Or(cmp.Compare(indexes[a], indexes[b]), byAge(a, b)) })
}
