package inventory

import (
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
)

const volumeResourcePrefix = "free-volumes/"

// Supply is what a node has for pods' claims, and does not list itself.
type Supply struct {
	Devices Resources
	// Cards are those of the devices' resources of which a pod may have a part.
	Cards []string
	// Volumes counts the free ones that it can reach, under the names of VolumeResource.
	Volumes Resources
}

// VolumeResource returns the resource that stands for the free volumes of a class.
func VolumeResource(class string) corev1.ResourceName {
	return corev1.ResourceName(volumeResourcePrefix + class[:min(len(class), 200)])
}

// IsVolumeResource reports whether VolumeResource made this name.
func IsVolumeResource(name string) bool { return strings.HasPrefix(name, volumeResourcePrefix) }

// SupplyOf returns what was last set.
func (c *Cluster) SupplyOf(node string) Supply { return c.supplies[node] }

// SetSupply reports whether anything has changed.
func (c *Cluster) SetSupply(node string, supply Supply) bool {
	if old := c.supplies[node]; maps.Equal(old.Devices, supply.Devices) && slices.Equal(old.Cards, supply.Cards) && maps.Equal(old.Volumes, supply.Volumes) {
		return false
	}
	c.supplies = with(c.supplies, node, supply, len(supply.Devices)+len(supply.Volumes) > 0)
	c.Learn(slices.Concat(slices.Sorted(maps.Keys(supply.Devices)), slices.Sorted(maps.Keys(supply.Volumes)))...)
	c.SetNode(node, c.Node(node))
	return true
}

// CapacityOf returns a node's allocatable resources and its devices. Where a device plugin and a
// class have one name for them, they are taken to be the same devices.
func (c *Cluster) CapacityOf(node *corev1.Node) Resources {
	capacity := Allocatable(node)
	for resource, count := range c.supplies[node.Name].Devices {
		if capacity[resource] == 0 {
			capacity[resource] = count
		}
	}
	return capacity
}
