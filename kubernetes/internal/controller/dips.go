package controller

// While a device plugin or a kubelet restarts, a node's allocatable resources dip. Shares and
// guarantees are fractions of the cluster's totals, so a dip would shift them on every node: if 4 of
// 8 GPUs read 0, a queue that holds the other 4 goes from half of the cluster to all of it, and may be
// preempted for that. So for a while, a stand-in server keeps what the node has lost in the totals.

import (
	"maps"
	"slices"
	"time"

	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
)

// dip is a recent fall in what a node has.
type dip struct {
	before inventory.Resources
	since  time.Time
}

// noteDip starts or extends a dip if the node now has less than it had.
func (c *Controller) noteDip(node string, had inventory.Resources) {
	if len(had.Beyond(c.cluster.CapacityOf(c.cluster.Node(node)))) == 0 {
		return
	}
	for resource, amount := range c.dips[node].before {
		had[resource] = max(had[resource], amount)
	}
	c.dips[node] = dip{before: had, since: time.Now()}
}

// missingFrom returns what a node has lost in its dip, if it is in one.
func (c *Controller) missingFrom(node string) inventory.Resources {
	if object := c.cluster.Node(node); object != nil {
		return c.dips[node].before.Beyond(c.cluster.CapacityOf(object))
	}
	return nil
}

// endDips forgets those that are over, and those that have lasted too long.
func (c *Controller) endDips() {
	for node, each := range c.dips {
		if time.Since(each.since) > c.patience.dip || len(c.missingFrom(node)) == 0 {
			delete(c.dips, node)
			c.dirtyServers.Insert(translate.StandInName(node))
		}
	}
}

// recallDips reads from fairfilld what the nodes had before the adapter started. Their time starts anew.
func (s *session) recallDips() {
	for name, server := range s.mirror.Servers {
		if !translate.IsNode(server) {
			continue
		}
		had := translate.AllocatableOf(server)
		for resource, amount := range translate.Amounts(s.mirror.Servers[translate.StandInName(name)].GetCapacity()) {
			had[resource] += amount
		}
		s.cluster.Learn(slices.Collect(maps.Keys(had))...)
		if _, known := s.dips[name]; !known && s.cluster.Node(name) != nil {
			s.noteDip(name, had)
		}
	}
}
