package controller

import (
	"cmp"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/filter"
	"fairfill/kubernetes/internal/translate"
)

// pod is what the controller knows of a pod, beyond its object.
type pod struct {
	*filter.Pod
	node      string     // Where it takes room, from the moment its binding is sent or another scheduler nominates it.
	framework *framework // Nil if it neither takes room nor waits for fairfill.
	group     translate.Group
	task      uint64 // Zero until fairfilld holds one for it.

	// While it waits.
	obstacle        translate.Cause // Why it does not even ask for a task.
	promised        string          // The node where evictions are making room for it.
	nominationWrite nominationWrite
	bindError       error
	bindFailures    int
	retryAt         time.Time

	// While it runs.
	settled        bool // Its rules no longer allow its node.
	shortage       shortage
	evicted        bool
	protectedUntil time.Time
	protections    int
}

// framework holds the pods of one owner and shape.
type framework struct {
	translate.Shape
	placed, waiting sets.Set[*pod]

	avoided map[string]time.Time // Nodes that were granted in vain, and until when.

	// As of its last plan.
	closed      string    // Why it leaves nodes out of its list of servers.
	conditional bool      // Whether the plan rests on other pods, on nodes or on storage.
	version     int       // Of the controller.
	replanAt    time.Time // When a pause ends.

	reviewedAt, reportedAt time.Time
}

func (c *Controller) setPod(object *corev1.Pod, exists bool) {
	p := c.pods[object.UID]
	isOver := !exists || object.Status.Phase == corev1.PodFailed
	if p == nil {
		if isOver {
			return
		}
		p = &pod{}
		c.pods[object.UID] = p
	}
	if isOver {
		c.move(p, p.Pod, "")
		c.setFramework(p, nil)
		c.setGroup(p, translate.Group{})
		c.protected.Delete(p)
		delete(c.pods, object.UID)
		return
	}
	if p.Pod != nil && (p.isLeaving() != (object.DeletionTimestamp != nil) ||
		!maps.Equal(p.Labels, object.Labels) || !maps.Equal(p.Annotations, object.Annotations)) {
		c.dirtyGroups.Insert(p.group)
		c.version++
	}
	c.move(p, filter.NewPod(object), c.nodeOf(object, p.node))
	c.regroup(p)
	if p.node == "" && object.Status.NominatedNodeName != "" && c.isOurs(object) && !c.observes {
		c.nominees.Insert(p)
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
	return c.observes || object.Spec.SchedulerName == SchedulerName
}

// move sets a pod's object and the node where it takes room, if any.
func (c *Controller) move(p *pod, object *filter.Pod, node string) {
	if p.node != "" {
		c.cluster.Remove(p.Pod, p.node)
		c.dirtyRooms.Insert(p.node)
	}
	if node != "" {
		c.cluster.Place(object, node)
		c.dirtyRooms.Insert(node)
	}
	if node != p.node {
		p.task, p.shortage = 0, noShortage
		c.version++
		if f := p.framework; f != nil {
			c.enter(f, p, node)
		}
	}
	p.Pod, p.node = object, node
}

// regroup puts a pod in the framework and the gang that it now belongs to.
func (c *Controller) regroup(p *pod) {
	isOurs := c.isOurs(p.Pod.Pod)
	group := translate.Group{}
	if isOurs {
		group = translate.GroupOf(p.Pod.Pod)
	}
	c.setGroup(p, group)
	var shape translate.Shape
	switch {
	case p.node == "" && (!isOurs || p.hasSucceeded() || p.isLeaving() || len(p.Spec.SchedulingGates) > 0):
		c.setFramework(p, nil)
		return
	case p.node != "" && (!isOurs || c.protected.Has(p) || p.isBound() && translate.BelongsToItsNode(p.Pod.Pod)):
		shape = translate.FixedShape(c.cluster, p.Pod)
	case p.shortage == lastingShortage:
		shape = translate.PinnedShape(c.cluster, p.Pod, group)
	case p.node != "" && p.settled:
		shape = translate.SettledShape(c.cluster, p.Pod, group)
	default:
		shape = translate.ManagedShape(c.cluster, p.Pod, group)
	}
	f := c.frameworks[shape.Name]
	if f == nil {
		f = &framework{Shape: shape, placed: sets.Set[*pod]{}, waiting: sets.Set[*pod]{}}
		c.frameworks[shape.Name] = f
	}
	c.setFramework(p, f)
}

func (c *Controller) setFramework(p *pod, f *framework) {
	old := p.framework
	if old == f {
		return
	}
	p.framework, p.task = f, 0
	if old != nil {
		old.placed.Delete(p)
		old.waiting.Delete(p)
		c.dirtyFrameworks.Insert(old.Name)
		if len(old.placed)+len(old.waiting) == 0 {
			delete(c.frameworks, old.Name)
		}
	}
	if f != nil {
		c.enter(f, p, p.node)
	}
	c.dirtyGroups.Insert(p.group)
}

func (c *Controller) enter(f *framework, p *pod, node string) {
	if node == "" {
		f.placed.Delete(p)
		f.waiting.Insert(p)
		f.reportedAt = time.Time{}
	} else {
		f.waiting.Delete(p)
		f.placed.Insert(p)
	}
	c.dirtyFrameworks.Insert(f.Name)
}

// isKnown reports whether the pod is still the controller's. A callback may outlive it.
func (c *Controller) isKnown(p *pod) bool { return c.pods[p.UID] == p }

func (p *pod) isBound() bool      { return p.Spec.NodeName != "" }
func (p *pod) isLeaving() bool    { return p.DeletionTimestamp != nil }
func (p *pod) hasSucceeded() bool { return p.Status.Phase == corev1.PodSucceeded }

// asks reports whether a waiting pod asks fairfilld for a task.
func (p *pod) asks() bool { return p.obstacle == translate.Cause{} }

// lacksOnlyNodes reports whether a waiting pod would ask for a task if there were the right nodes.
func (p *pod) lacksOnlyNodes() bool {
	return p.asks() || p.obstacle.Reason == corev1.PodReasonUnschedulable
}

func byAge(a, b *pod) int {
	return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
}

func oldestFirst(pods sets.Set[*pod]) []*pod {
	sorted := pods.UnsortedList()
	slices.SortFunc(sorted, byAge)
	return sorted
}
