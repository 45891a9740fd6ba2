package controller

// A node is over-full when its pods hold more of a resource than it has. What becomes of them is the
// kubelet's business, so no framework is repairable. But to evict one of them for another pod might
// free nothing either, so the pods which hold that resource are not preemptible. fairfilld closes
// the server for that resource by itself.
//
// Only a framework can be made so, and to split one changes the scores within its queue, which can
// itself cause evictions. So at first a pod's whole framework is protected. Only if the node stays
// over-full do its pods move to a framework of their own, so that the others can be preempted again.

import (
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	fairfillv1 "fairfill/v1"
)

// shortage says whether a pod holds a resource in which its node is over-full.
type shortage int

const (
	noShortage shortage = iota
	recentShortage
	lastingShortage
)

// checkRoom follows a change to a node or to its pods.
func (c *Controller) checkRoom(node string) {
	resized, lacking := c.cluster.Apportion(node)
	for _, each := range resized {
		c.reshape(c.pods[each.UID])
	}
	if len(lacking) == 0 {
		delete(c.overfullSince, node)
	} else if c.overfullSince[node].IsZero() {
		c.overfullSince[node] = time.Now()
	}
	ofNode := recentShortage
	if time.Since(c.overfullSince[node]) > c.patience.dip {
		ofNode = lastingShortage
	}
	for placed := range c.cluster.PodsOn(node) {
		ofPod := noShortage
		for resource := range lacking {
			if placed.Held[resource] > 0 {
				ofPod = ofNode
			}
		}
		if p := c.pods[placed.UID]; p.shortage != ofPod {
			p.shortage = ofPod
			c.reshape(p)
			if p.framework != nil {
				c.dirtyFrameworks.Insert(p.framework.name)
			}
		}
	}
}

// reviewOverfullNodes has the next round see whether their shortages now count as lasting.
func (c *Controller) reviewOverfullNodes() {
	for node := range c.overfullSince {
		c.dirtyRooms.Insert(node)
	}
}

func (f *framework) hasShortage() bool {
	for p := range f.placed {
		if p.shortage != noShortage {
			return true
		}
	}
	return false
}

// protectionsOn returns the frameworks that must stop being preemptible as these servers shrink. They
// go into the servers' commit, or a reallocation could come between the two.
func (s *session) protectionsOn(servers []spec) (protections []spec) {
	var names []string
	for _, server := range servers {
		for placed := range s.cluster.PodsOn(server.GetName()) {
			if p := s.pods[placed.UID]; p.shortage != noShortage {
				names = append(names, p.framework.name)
			}
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if held := s.mirror.Frameworks[name]; held != nil && (held.Preemptible == nil || *held.Preemptible) {
			protected := proto.Clone(held).(*fairfillv1.Framework)
			protected.Preemptible = proto.Bool(false)
			protections = append(protections, protected)
		}
	}
	return protections
}
