package filter

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/util/sets"
)

// driverOf returns the CSI driver that attaches a volume, or "". Disks of the older kinds are
// attached by the drivers that took their place.
func driverOf(volume *corev1.PersistentVolume) string {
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

// cannotAttach reports whether the node lacks a driver that the pod needs, or would pass its limit.
func (r *Rules) cannotAttach(n *node) bool {
	for _, volume := range r.volumes {
		name := driverOf(volume)
		if name == "" {
			continue
		}
		driver := r.cluster.driverOn(n, name)
		if driver == nil {
			if object := r.cluster.csiDrivers[name]; object != nil &&
				object.Spec.PreventPodSchedulingIfMissing != nil && *object.Spec.PreventPodSchedulingIfMissing {
				return true
			}
		} else if driver.Allocatable != nil && driver.Allocatable.Count != nil {
			attached := r.cluster.attachedBy(name, n)
			if !attached.Has(volume.Name) && insertVolumes(attached, name, r.volumes).Len() > int(*driver.Allocatable.Count) {
				return true
			}
		}
	}
	return false
}

func (c *Cluster) driverOn(n *node, name string) *storagev1.CSINodeDriver {
	if object := c.csiNodes[n.Name]; object != nil {
		if i := slices.IndexFunc(object.Spec.Drivers, func(d storagev1.CSINodeDriver) bool { return d.Name == name }); i >= 0 {
			return &object.Spec.Drivers[i]
		}
	}
	return nil
}

// attachedBy includes the volumes that are still attached after their pods have gone.
func (c *Cluster) attachedBy(driver string, n *node) sets.Set[string] {
	attached := sets.Set[string]{}
	for pod := range c.pods[n.Name] {
		insertVolumes(attached, driver, c.volumesOf(pod))
	}
	for _, attachment := range c.attachments[n.Name] {
		if name := attachment.Spec.Source.PersistentVolumeName; name != nil && attachment.Spec.Attacher == driver {
			attached.Insert(*name)
		}
	}
	return attached
}

func insertVolumes(names sets.Set[string], driver string, volumes []*corev1.PersistentVolume) sets.Set[string] {
	for _, volume := range volumes {
		if driverOf(volume) == driver {
			names.Insert(volume.Name)
		}
	}
	return names
}
