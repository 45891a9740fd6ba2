// Package devices does a scheduler's part in dynamic resource allocation (DRA).
//
// fairfilld counts devices, and Kubernetes' allocator picks them. Each class is a resource, of which
// a node has as many as the class selects there, so shares, limits and preemption need nothing new.
// A count cannot say all: 6 free slices of a GPU may hold none of the size that a claim asks for. So
// a Survey asks the allocator beforehand which nodes could serve the claim, and fairfilld is told.
package devices

import (
	"cmp"
	"maps"
	"slices"

	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/inventory"
)

// Catalog knows the devices, and who has them. It is for one goroutine.
type Catalog struct {
	cluster *inventory.Cluster
	classes *classSet
	rules   map[string]*resourcev1.DeviceTaintRule
	slices  map[poolID]map[string]*resourcev1.ResourceSlice
	poolOf  map[string]poolID // By slice.

	claims   map[ClaimKey]*resourcev1.ResourceClaim
	assumed  map[ClaimKey]*assumption
	users    map[ClaimKey]int // How many placed pods have each.
	claimsIn map[poolID]sets.Set[ClaimKey]

	// What follows from those. Refresh brings it up to date.
	pools      map[poolID]*pool
	poolsOn    map[string]sets.Set[poolID] // By node, or anyNode.
	stocks     map[string]*stock           // By node.
	stalePools sets.Set[poolID]
	restocked  sets.Set[string]
	changed    sets.Set[string]
}

// NewCatalog returns one without any object.
func NewCatalog(cluster *inventory.Cluster) *Catalog {
	return &Catalog{
		cluster:    cluster,
		classes:    &classSet{},
		rules:      map[string]*resourcev1.DeviceTaintRule{},
		slices:     map[poolID]map[string]*resourcev1.ResourceSlice{},
		poolOf:     map[string]poolID{},
		claims:     map[ClaimKey]*resourcev1.ResourceClaim{},
		assumed:    map[ClaimKey]*assumption{},
		users:      map[ClaimKey]int{},
		claimsIn:   map[poolID]sets.Set[ClaimKey]{},
		pools:      map[poolID]*pool{},
		poolsOn:    map[string]sets.Set[poolID]{},
		stocks:     map[string]*stock{},
		stalePools: sets.Set[poolID]{},
		restocked:  sets.Set[string]{},
		changed:    sets.Set[string]{},
	}
}

// Set records a class, a slice or a taint rule, or its removal.
func (c *Catalog) Set(object metav1.Object, exists bool) {
	switch object := object.(type) {
	case *resourcev1.ResourceSlice:
		c.setSlice(object, exists)
		return
	case *resourcev1.DeviceClass:
		c.classes = c.classes.with(object, exists)
	case *resourcev1.DeviceTaintRule:
		old := c.rules[object.Name]
		if delete(c.rules, object.Name); exists {
			c.rules[object.Name] = object
		}
		if exists && old != nil && old.UID == object.UID && old.Generation == object.Generation {
			return // Its controller has reported on evictions.
		}
	}
	c.stalePools.Insert(slices.Collect(maps.Keys(c.slices))...)
	c.restocked.Insert(anyNode)
}

func (c *Catalog) setSlice(slice *resourcev1.ResourceSlice, exists bool) {
	if old, isKnown := c.poolOf[slice.Name]; isKnown {
		delete(c.slices[old], slice.Name)
		delete(c.poolOf, slice.Name)
		c.stalePools.Insert(old)
	}
	if !exists {
		return
	}
	id := poolID{slice.Spec.Driver, slice.Spec.Pool.Name}
	if c.slices[id] == nil {
		c.slices[id] = map[string]*resourcev1.ResourceSlice{}
	}
	c.slices[id][slice.Name], c.poolOf[slice.Name] = slice, id
	c.stalePools.Insert(id)
}

// NoteNode is for a node that has come, gone or changed.
func (c *Catalog) NoteNode(name string) { c.restocked.Insert(name) }

// Refresh returns the nodes whose devices may differ from those at the last call.
func (c *Catalog) Refresh() (restocked []string) {
	for id := range c.stalePools {
		c.rebuildPool(id)
	}
	clear(c.stalePools)
	restocked = c.drainNodes(c.restocked)
	for _, node := range restocked {
		delete(c.stocks, node)
	}
	c.changed.Insert(restocked...)
	return restocked
}

// TakeChanged returns the nodes where the allocator may answer otherwise than at the last call.
func (c *Catalog) TakeChanged() []string { return c.drainNodes(c.changed) }

func (c *Catalog) drainNodes(nodes sets.Set[string]) []string {
	defer clear(nodes)
	if nodes.Has(anyNode) {
		nodes.Delete(anyNode).Insert(slices.Collect(c.cluster.NodeNames())...)
	}
	return nodes.UnsortedList()
}

func (c *Catalog) rebuildPool(id poolID) {
	if old := c.pools[id]; old != nil {
		for node := range old.nodes {
			if c.restocked.Insert(node); c.poolsOn[node].Delete(id).Len() == 0 {
				delete(c.poolsOn, node)
			}
		}
	}
	if len(c.slices[id]) == 0 {
		delete(c.slices, id)
		delete(c.pools, id)
		return
	}
	c.pools[id] = newPool(c.slices[id], c.classes, c.rules)
	for node := range c.pools[id].nodes {
		if c.restocked.Insert(node); c.poolsOn[node] == nil {
			c.poolsOn[node] = sets.Set[poolID]{}
		}
		c.poolsOn[node].Insert(id)
	}
}

// poolsFor returns those that may have a device for the node, in order.
func (c *Catalog) poolsFor(node string) []poolID {
	return slices.SortedFunc(maps.Keys(c.poolsOn[node].Union(c.poolsOn[anyNode])), func(a, b poolID) int {
		return cmp.Or(cmp.Compare(a.driver, b.driver), cmp.Compare(a.name, b.name))
	})
}
