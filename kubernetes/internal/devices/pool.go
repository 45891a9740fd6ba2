package devices

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/dynamic-resource-allocation/structured"
)

// anyNode stands for the nodes of a device that is not tied to one, such as one on a network.
const anyNode = ""

type poolID struct{ driver, name string }

// pool is what the slices of one pool say. It never changes, so any goroutine may read it.
type pool struct {
	slices  []*resourcev1.ResourceSlice
	devices []*device // In the order of their slices' names, and then of the slice.
	nodes   sets.Set[string]
}

type device struct {
	*resourcev1.Device
	id   structured.DeviceID
	node string
	// resources are those of all the classes that select it, in order.
	resources []corev1.ResourceName
}

func (d *device) isShareable() bool {
	return d.AllowMultipleAllocations != nil && *d.AllowMultipleAllocations
}

func newPool(byName map[string]*resourcev1.ResourceSlice, classes *classSet, rules map[string]*resourcev1.DeviceTaintRule) *pool {
	p, newest := &pool{nodes: sets.Set[string]{}}, int64(0)
	for _, slice := range byName {
		newest = max(newest, slice.Spec.Pool.Generation)
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if byName[name].Spec.Pool.Generation < newest {
			continue
		}
		slice := withTaints(byName[name], rules)
		p.slices = append(p.slices, slice)
		for i := range slice.Spec.Devices {
			d := newDevice(slice, &slice.Spec.Devices[i], classes)
			p.devices = append(p.devices, d)
			p.nodes.Insert(d.node)
		}
	}
	return p
}

func newDevice(slice *resourcev1.ResourceSlice, object *resourcev1.Device, classes *classSet) *device {
	d := &device{Device: object, id: structured.MakeDeviceID(slice.Spec.Driver, slice.Spec.Pool.Name, object.Name)}
	for _, name := range []*string{slice.Spec.NodeName, object.NodeName} {
		if name != nil && *name != "" {
			d.node = *name
		}
	}
	for name, class := range classes.byName {
		if d.matches(class.Spec.Selectors) {
			d.resources = append(d.resources, classes.resourceOf(name))
		}
	}
	slices.Sort(d.resources)
	return d
}

// withTaints adds the taints of DeviceTaintRules, which the allocator looks for in the slices.
func withTaints(slice *resourcev1.ResourceSlice, rules map[string]*resourcev1.DeviceTaintRule) *resourcev1.ResourceSlice {
	allows := func(wanted *string, actual string) bool { return wanted == nil || *wanted == actual }
	tainted := slice
	for _, rule := range rules {
		selector := rule.Spec.DeviceSelector
		if selector == nil || !allows(selector.Driver, slice.Spec.Driver) || !allows(selector.Pool, slice.Spec.Pool.Name) {
			continue
		}
		if tainted == slice {
			tainted = slice.DeepCopy()
		}
		for i := range tainted.Spec.Devices {
			if each := &tainted.Spec.Devices[i]; allows(selector.Device, each.Name) {
				each.Taints = append(each.Taints, rule.Spec.Taint)
			}
		}
	}
	return tainted
}
