package devices

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/dynamic-resource-allocation/cel"
)

// quotaSuffix follows a class's name in a ResourceQuota.
const quotaSuffix = ".deviceclass.resource.k8s.io/devices"

var expressions = cel.NewCache(256, cel.Features{EnableConsumableCapacity: true})

// classSet never changes, so any goroutine may read it.
type classSet struct {
	byName map[string]*resourcev1.DeviceClass
	// backing has the class that each extended resource stands for.
	backing map[corev1.ResourceName]*resourcev1.DeviceClass
}

func (s *classSet) with(class *resourcev1.DeviceClass, exists bool) *classSet {
	next := &classSet{map[string]*resourcev1.DeviceClass{}, map[corev1.ResourceName]*resourcev1.DeviceClass{}}
	maps.Copy(next.byName, s.byName)
	if delete(next.byName, class.Name); exists {
		next.byName[class.Name] = class
	}
	// Of two classes with one extended resource, the newer has it, and then the first by name.
	winnerLast := func(a, b *resourcev1.DeviceClass) int {
		return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(b.Name, a.Name))
	}
	for _, each := range slices.SortedFunc(maps.Values(next.byName), winnerLast) {
		next.backing[corev1.ResourceName(resourcev1.ResourceDeviceClassPrefix+each.Name)] = each
		if name := each.Spec.ExtendedResourceName; name != nil {
			next.backing[corev1.ResourceName(*name)] = each
		}
	}
	return next
}

// resourceOf returns the name under which fairfill counts a class's devices.
func (s *classSet) resourceOf(className string) corev1.ResourceName {
	if class := s.byName[className]; class != nil && class.Spec.ExtendedResourceName != nil {
		if name := corev1.ResourceName(*class.Spec.ExtendedResourceName); s.backing[name] == class {
			return name
		}
	}
	return corev1.ResourceName(className)
}

// ResourceFor turns any of the names that Kubernetes has for a class's devices into fairfill's.
// It returns another name as it is.
func (c *Catalog) ResourceFor(name corev1.ResourceName) corev1.ResourceName {
	className := strings.TrimSuffix(strings.TrimPrefix(string(name), resourcev1.ResourceDeviceClassPrefix), quotaSuffix)
	return c.classes.resourceOf(className)
}

func (s *classSet) List() ([]*resourcev1.DeviceClass, error) {
	return slices.Collect(maps.Values(s.byName)), nil
}

func (s *classSet) Get(name string) (*resourcev1.DeviceClass, error) {
	if class := s.byName[name]; class != nil {
		return class, nil
	}
	return nil, fmt.Errorf("the deviceClass %q does not exist", name)
}

// matches takes an error for a no. The allocator reports it to the pod that it concerns.
func (d *device) matches(selectors []resourcev1.DeviceSelector) bool {
	input := cel.Device{Driver: d.id.Driver.String(), AllowMultipleAllocations: d.AllowMultipleAllocations, Attributes: d.Attributes, Capacity: d.Capacity}
	for _, selector := range selectors {
		if selector.CEL == nil {
			return false
		}
		expression := expressions.GetOrCompile(selector.CEL.Expression)
		if expression.Error != nil {
			return false
		}
		if matches, _, err := expression.DeviceMatches(context.Background(), input); err != nil || !matches {
			return false
		}
	}
	return true
}
