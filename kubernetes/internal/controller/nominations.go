package controller

// When fairfilld evicts for a framework, it promises that framework the room. The promise is shown
// as status.nominatedNodeName on one of its waiting pods, so that autoscalers buy no node for it.

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/inventory"
)

// nominationPause is how long a write may take to show in the pod before it is made again.
const nominationPause = 5 * time.Second

// nominationWrite is the last attempt to set a pod's nominated node.
type nominationWrite struct {
	to   *inventory.Pod // The version of the pod. A write to an outdated one fails.
	node string
	at   time.Time
}

// nominatedNode falls back on the pod's status, which is all that is left after a restart.
func (p *pod) nominatedNode() string { return cmp.Or(p.promised, p.Status.NominatedNodeName) }

// assignPromises divides a framework's promises among its waiting pods. A pod keeps the node that
// it has, also across a restart, and the first in turn get the rest.
func (s *session) assignPromises(f *framework) {
	if s.observes {
		return
	}
	left := maps.Clone(s.mirror.Promises[f.name])
	var unserved []*pod
	for p := range f.waiting {
		node := p.nominatedNode()
		if node != "" {
			s.nominees.Insert(p)
		}
		p.promised = ""
		if p.asks() && left[node] > 0 {
			p.promised = node
			left[node]--
		} else if p.asks() && len(left) > 0 {
			unserved = append(unserved, p)
		}
	}
	unserved = inTurn(sets.New(unserved...))
	for _, node := range slices.Sorted(maps.Keys(left)) {
		served := min(int(left[node]), len(unserved))
		for _, p := range unserved[:served] {
			p.promised = node
			s.nominees.Insert(p)
		}
		unserved = unserved[served:]
	}
}

// writeNominations writes until each pod shows what it is promised. The API server clears the
// nomination of a pod that is bound.
func (c *Controller) writeNominations() {
	for p := range c.nominees {
		if p.framework == nil || p.node != "" {
			p.promised = ""
		}
		last := p.nominationWrite
		switch {
		case !c.isKnown(p) || p.node != "":
			c.nominees.Delete(p)
		case p.promised == p.Status.NominatedNodeName:
			if p.promised == "" {
				c.nominees.Delete(p)
			}
		case last.to != p.Pod || last.node != p.promised || time.Since(last.at) > nominationPause:
			p.nominationWrite = nominationWrite{to: p.Pod, node: p.promised, at: time.Now()}
			c.kubernetes.Nominate(p.Pod.Pod, p.promised)
		}
	}
}
