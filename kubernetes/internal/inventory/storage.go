package inventory

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// storage holds the objects that say where a pod's volumes can be used, by name.
type storage struct {
	claims      map[string]*corev1.PersistentVolumeClaim // By claimKey.
	volumes     map[string]*corev1.PersistentVolume
	csiNodes    map[string]*storagev1.CSINode
	csiDrivers  map[string]*storagev1.CSIDriver
	attachments map[string]map[string]*storagev1.VolumeAttachment // By node first.

	claimOfVolume map[string]string
}

func claimKey(namespace, name string) string { return namespace + "/" + name }

// SetStorage records a claim, volume, CSI node, CSI driver or attachment, or its removal. It returns
// the claims whose pods, and the node whose attachments, that may have changed.
func (c *Cluster) SetStorage(object metav1.Object, exists bool) (claims []string, node string) {
	switch object := object.(type) {
	case *corev1.PersistentVolumeClaim:
		key := claimKey(object.Namespace, object.Name)
		c.claims = with(c.claims, key, object, exists)
		if volume := object.Spec.VolumeName; volume != "" && (exists || c.claimOfVolume[volume] == key) {
			c.claimOfVolume = with(c.claimOfVolume, volume, key, exists)
		}
		return []string{key}, ""
	case *corev1.PersistentVolume:
		c.volumes = with(c.volumes, object.Name, object, exists)
		return []string{c.claimOfVolume[object.Name]}, ""
	case *storagev1.CSIDriver:
		c.csiDrivers = with(c.csiDrivers, object.Name, object, exists)
		return slices.Collect(maps.Keys(c.claims)), ""
	case *storagev1.CSINode:
		c.csiNodes = with(c.csiNodes, object.Name, object, exists)
		for _, driver := range object.Spec.Drivers {
			if limitOf(driver) != noLimit {
				c.limited.Insert(driver.Name)
			}
		}
		return nil, object.Name
	case *storagev1.VolumeAttachment:
		onNode := with(c.attachments[object.Spec.NodeName], object.Name, object, exists)
		c.attachments = with(c.attachments, object.Spec.NodeName, onNode, len(onNode) > 0)
		return nil, object.Spec.NodeName
	}
	return nil, ""
}

func with[Value any](index map[string]Value, key string, value Value, exists bool) map[string]Value {
	switch {
	case !exists:
		delete(index, key)
	case index == nil:
		return map[string]Value{key: value}
	default:
		index[key] = value
	}
	return index
}
