package inventory

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	volumehelper "k8s.io/component-helpers/storage/volume"
)

// storage holds the objects that say where a pod's volumes can be used, by name.
type storage struct {
	claims      map[string]*corev1.PersistentVolumeClaim // By claimKey.
	volumes     map[string]*corev1.PersistentVolume
	classes     map[string]*storagev1.StorageClass
	csiNodes    map[string]*storagev1.CSINode
	csiDrivers  map[string]*storagev1.CSIDriver
	attachments map[string]map[string]*storagev1.VolumeAttachment // By node first.

	claimOfVolume map[string]string
}

func claimKey(namespace, name string) string { return namespace + "/" + name }

// KeyOf returns NAMESPACE/NAME.
func KeyOf(object metav1.Object) string { return claimKey(object.GetNamespace(), object.GetName()) }

// Claim returns the claim of that key, or nil.
func (c *Cluster) Claim(key string) *corev1.PersistentVolumeClaim { return c.claims[key] }

// Volume returns a volume, or nil.
func (c *Cluster) Volume(name string) *corev1.PersistentVolume { return c.volumes[name] }

// Class returns a storage class, or nil.
func (c *Cluster) Class(name string) *storagev1.StorageClass { return c.classes[name] }

func (c *Cluster) waitsForConsumer(class string) bool {
	object := c.classes[class]
	return object != nil && object.VolumeBindingMode != nil && *object.VolumeBindingMode == storagev1.VolumeBindingWaitForFirstConsumer
}

// IsStaticClass reports whether a class waits for a pod, and has only the volumes that exist.
func (c *Cluster) IsStaticClass(class string) bool {
	return c.waitsForConsumer(class) && c.classes[class].Provisioner == volumehelper.NotSupportedProvisioner
}

// PublishesCapacity reports whether a driver provisions only where a CSIStorageCapacity says that it can.
func (c *Cluster) PublishesCapacity(driver string) bool {
	object := c.csiDrivers[driver]
	return object != nil && object.Spec.StorageCapacity != nil && *object.Spec.StorageCapacity
}

// SetStorage records a claim, volume, class, CSI node, CSI driver or attachment, or its removal. It returns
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
	case *storagev1.StorageClass:
		c.classes = with(c.classes, object.Name, object, exists)
		return slices.Collect(maps.Keys(c.claims)), ""
	case *storagev1.CSIDriver:
		c.csiDrivers = with(c.csiDrivers, object.Name, object, exists)
		return slices.Collect(maps.Keys(c.claims)), ""
	case *storagev1.CSINode:
		c.csiNodes = with(c.csiNodes, object.Name, object, exists)
		for _, driver := range object.Spec.Drivers {
			if limitOf(driver) != noLimit {
				c.limited.Insert(driver.Name)
				c.Learn(AttachmentResource(driver.Name))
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
