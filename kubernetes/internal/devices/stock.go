package devices

import (
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/dynamic-resource-allocation/structured"

	"fairfill/kubernetes/internal/inventory"
)

const (
	// whole is one device, in the thousandths that a Usage has.
	whole = 1000
	// mostCards is fairfilld's limit on a server's units of one resource.
	mostCards = 64
	// searchLimit bounds one search on one node. A grant's search holds up the round.
	searchLimit = time.Second
)

var errSearchTooLong = errors.New("the search for the pod's devices takes more than a second on a node")

// allocatorFeatures are those that Kubernetes 1.37 has on by default. An older API server drops
// the fields of those that it lacks.
var allocatorFeatures = structured.Features{
	AdminAccess: true, PrioritizedList: true, PartitionableDevices: true, DeviceTaints: true,
	DeviceBindingAndStatus: true, ConsumableCapacity: true, FractionalCapacityRange: true,
}

// stock is the devices that a node can reach. It never changes, so any goroutine may read it.
type stock struct {
	node    *corev1.Node
	classes *classSet
	slices  []*resourcev1.ResourceSlice
	devices map[structured.DeviceID]*device
	// local has the node's own devices by resource. A device's place in the list is its card's number.
	local map[corev1.ResourceName][]*device
}

// stockOf returns nil if there is no such node.
func (c *Catalog) stockOf(name string) *stock {
	node := c.cluster.Node(name)
	if c.stocks[name] != nil || node == nil {
		return c.stocks[name]
	}
	s := &stock{node: node, classes: c.classes, devices: map[structured.DeviceID]*device{}, local: map[corev1.ResourceName][]*device{}}
	for _, id := range c.poolsFor(name) {
		s.slices = append(s.slices, c.pools[id].slices...)
		for _, d := range c.pools[id].devices {
			if s.devices[d.id] = d; d.node == name {
				for _, resource := range d.resources {
					s.local[resource] = append(s.local[resource], d)
				}
			}
		}
	}
	c.stocks[name] = s
	return s
}

// SupplyOf returns how many devices a node has of each resource, and which of those come as cards.
func (c *Catalog) SupplyOf(node string) (counts inventory.Resources, cards []string) {
	if len(c.poolsOn[node]) == 0 || c.stockOf(node) == nil {
		return nil, nil
	}
	s, counts := c.stockOf(node), inventory.Resources{}
	for resource, devices := range s.local {
		if counts[resource] = int64(len(devices)); s.hasCards(resource) {
			cards = append(cards, string(resource))
		}
	}
	slices.Sort(cards)
	return counts, cards
}

// hasCards is false where devices go out only whole, since it then makes no difference which are free.
func (s *stock) hasCards(resource corev1.ResourceName) bool {
	return len(s.local[resource]) <= mostCards && slices.ContainsFunc(s.local[resource], (*device).isShareable) && !s.hasPlugin(resource)
}

// hasPlugin reports whether a device plugin serves the node's requests for an extended resource.
func (s *stock) hasPlugin(resource corev1.ResourceName) bool {
	amount := s.node.Status.Allocatable[resource]
	return amount.Sign() > 0
}

func noAllocations() structured.AllocatedState {
	return structured.AllocatedState{
		AllocatedDevices:         sets.Set[structured.DeviceID]{},
		AllocatedSharedDeviceIDs: sets.Set[structured.SharedDeviceID]{},
		AggregatedCapacity:       structured.NewConsumedCapacityCollection(),
	}
}

// allocate returns nil and no error if the devices are not to be had.
func (s *stock) allocate(claims []*resourcev1.ResourceClaim, taken structured.AllocatedState) ([]resourcev1.AllocationResult, error) {
	if len(claims) == 0 {
		return []resourcev1.AllocationResult{}, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), searchLimit)
	defer cancel()
	allocator, err := structured.NewAllocator(ctx, allocatorFeatures, taken, s.classes, s.slices, expressions)
	if err != nil {
		return nil, err
	}
	allocations, err := allocator.Allocate(ctx, s.node, claims)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, errSearchTooLong
	}
	return allocations, err
}

func idOf(result *resourcev1.DeviceRequestAllocationResult) structured.DeviceID {
	return structured.MakeDeviceID(result.Driver, result.Pool, result.Device)
}

// takesDevice is false for admin access, which shares a device with whoever has it.
func takesDevice(result *resourcev1.DeviceRequestAllocationResult) bool {
	return result.AdminAccess == nil || !*result.AdminAccess
}
