package inventory

import (
	"maps"
	"strings"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	volumehelper "k8s.io/component-helpers/storage/volume"
)

const (
	noLimit                  = -1
	attachmentResourcePrefix = corev1.ResourceAttachableVolumesPrefix + "csi-"
	// unboundPrefix begins what stands for the volume that a claim is yet to get.
	unboundPrefix = "claim:"
)

// AttachmentResource returns the resource that stands for a driver's limit.
func AttachmentResource(driver string) corev1.ResourceName {
	return corev1.ResourceName(attachmentResourcePrefix + driver)
}

// IsAttachmentResource reports whether AttachmentResource made this name.
func IsAttachmentResource(name string) bool { return strings.HasPrefix(name, attachmentResourcePrefix) }

// IsUnbound reports whether one of LimitedVolumes is yet to be made.
func IsUnbound(volume string) bool { return strings.HasPrefix(volume, unboundPrefix) }

// DriverUse is how much of a CSI driver's limit on one node is taken.
type DriverUse struct {
	// Mounts is the sum of the pods' volumes, in which one that two pods share counts twice.
	Mounts int64

	limit   int64
	volumes sets.Set[string] // It includes those that are still attached after their pods have gone.
}

// Free returns how many more volumes the node can attach, if there is a limit.
func (u DriverUse) Free() (free int64, isLimited bool) {
	return max(u.limit-int64(len(u.volumes)), 0), u.limit != noLimit
}

// IsFull reports whether the node can attach no further volume.
func (u DriverUse) IsFull() bool {
	free, isLimited := u.Free()
	return isLimited && free == 0
}

// attachmentCounts holds what Recount last found.
type attachmentCounts struct {
	limited   sets.Set[string]                // The drivers that have, or had, a limit on some node.
	uses      map[string]map[string]DriverUse // By node and driver.
	fullNodes map[string]sets.Set[string]     // By driver.
}

func newAttachmentCounts() attachmentCounts {
	return attachmentCounts{sets.Set[string]{}, map[string]map[string]DriverUse{}, map[string]sets.Set[string]{}}
}

// DriverOf returns the CSI driver that attaches a volume, or "". Disks of the older kinds are
// attached by the drivers that took their place.
func DriverOf(volume *corev1.PersistentVolume) string {
	switch source := &volume.Spec.PersistentVolumeSource; {
	case source.CSI != nil:
		return source.CSI.Driver
	case source.AWSElasticBlockStore != nil:
		return "ebs.csi.aws.com"
	case source.AzureDisk != nil:
		return "disk.csi.azure.com"
	case source.Cinder != nil:
		return "cinder.csi.openstack.org"
	case source.GCEPersistentDisk != nil:
		return "pd.csi.storage.gke.io"
	case source.PortworxVolume != nil:
		return "pxd.portworx.com"
	}
	return ""
}

func limitOf(driver storagev1.CSINodeDriver) int64 {
	if driver.Allocatable == nil || driver.Allocatable.Count == nil {
		return noLimit
	}
	return int64(*driver.Allocatable.Count)
}

// LimitedDrivers returns the drivers that have a limit on some node. The caller must not change it.
func (c *Cluster) LimitedDrivers() sets.Set[string] { return c.limited }

// MustBeInstalled reports whether a driver keeps its volumes' pods off the nodes that lack it.
func (c *Cluster) MustBeInstalled(driver string) bool {
	object := c.csiDrivers[driver]
	return object != nil && object.Spec.PreventPodSchedulingIfMissing != nil && *object.Spec.PreventPodSchedulingIfMissing
}

// DriversOn returns the drivers that a node had at its last Recount.
func (c *Cluster) DriversOn(node string) map[string]DriverUse { return c.uses[node] }

// LimitedVolumes returns the names of the pod's volumes that count against a limit, by driver.
func (c *Cluster) LimitedVolumes(pod *Pod) (volumes map[string][]string) {
	for _, volume := range c.VolumesOf(pod) {
		if driver := DriverOf(volume); c.limited.Has(driver) {
			volumes = with(volumes, driver, append(volumes[driver], volume.Name), true)
		}
	}
	for _, claim := range c.DelayedClaims(pod) {
		if driver := c.classes[volumehelper.GetPersistentVolumeClaimClass(claim)].Provisioner; c.limited.Has(driver) {
			volumes = with(volumes, driver, append(volumes[driver], unboundPrefix+KeyOf(claim)), true)
		}
	}
	return volumes
}

// FullNodesWith returns the nodes that can attach no more for the driver, but have all these volumes.
func (c *Cluster) FullNodesWith(driver string, volumes []string) []string {
	nodes := sets.Set[string]{}
	for node := range c.fullNodes[driver] {
		if c.uses[node][driver].volumes.HasAll(volumes...) {
			nodes.Insert(node)
		}
	}
	return sets.List(nodes)
}

// Recount counts a node's attached volumes again, and reports whether anything has changed.
func (c *Cluster) Recount(node string) bool {
	before, now := c.uses[node], c.countAttachments(node)
	for driver := range before {
		removeFrom(c.fullNodes, driver, node)
	}
	for driver, use := range now {
		if use.IsFull() {
			addTo(c.fullNodes, driver, node)
		}
	}
	c.uses = with(c.uses, node, now, len(now) > 0)
	return !maps.EqualFunc(before, now, func(a, b DriverUse) bool {
		return a.Mounts == b.Mounts && a.limit == b.limit && a.volumes.Equal(b.volumes)
	})
}

func (c *Cluster) countAttachments(node string) map[string]DriverUse {
	if c.csiNodes[node] == nil {
		return nil
	}
	uses := map[string]DriverUse{}
	for _, driver := range c.csiNodes[node].Spec.Drivers {
		uses[driver.Name] = DriverUse{limit: limitOf(driver), volumes: sets.Set[string]{}}
	}
	for pod := range c.pods[node] {
		for driver, volumes := range c.LimitedVolumes(pod) {
			if use, isInstalled := uses[driver]; isInstalled {
				use.Mounts += int64(len(volumes))
				use.volumes.Insert(volumes...)
				uses[driver] = use
			}
		}
	}
	for _, attachment := range c.attachments[node] {
		if use, isInstalled := uses[attachment.Spec.Attacher]; isInstalled && attachment.Spec.Source.PersistentVolumeName != nil {
			use.volumes.Insert(*attachment.Spec.Source.PersistentVolumeName)
		}
	}
	return uses
}

func (c *Cluster) canAttach(pod *Pod, node string) bool {
	for driver, volumes := range c.LimitedVolumes(pod) {
		use, isInstalled := c.countAttachments(node)[driver]
		if free, isLimited := use.Free(); isInstalled && isLimited && int64(sets.New(volumes...).Difference(use.volumes).Len()) > free {
			return false
		}
	}
	return true
}
