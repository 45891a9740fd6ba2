// Package volumes does a scheduler's part for claims whose class has WaitForFirstConsumer.
//
// Such a claim is open until it is given either a volume that exists, or a node for which one is to
// be provisioned. Both are written in Kubernetes and never taken back, so they are all the state
// that a restart needs. Kubernetes' controllers then bind the claim.
package volumes

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	volumehelper "k8s.io/component-helpers/storage/volume"

	"fairfill/kubernetes/internal/inventory"
)

// mostCounted is about as many volumes as a node's pods could take at once. Volumes that all nodes
// reach would otherwise change every server with each claim.
const mostCounted = 250

// Binder knows the volumes that are free, and where more can be made. It is for one goroutine.
type Binder struct {
	cluster *inventory.Cluster
	// These two include the writes that the informers do not show yet.
	volumes  map[string]*corev1.PersistentVolume
	selected map[string]*corev1.PersistentVolumeClaim // By the claim's key.

	free       bySite[*corev1.PersistentVolume]
	freeCounts map[string]int                      // By class.
	promised   map[string]*corev1.PersistentVolume // By the key of the claim that it names.
	capacities bySite[*storagev1.CSIStorageCapacity]
	capacityOf map[string]*storagev1.CSIStorageCapacity // By namespace and name.

	changedSites sets.Set[site]
	changedNodes sets.Set[string]
}

// NewBinder returns one without any object.
func NewBinder(cluster *inventory.Cluster) *Binder {
	return &Binder{
		cluster:      cluster,
		volumes:      map[string]*corev1.PersistentVolume{},
		selected:     map[string]*corev1.PersistentVolumeClaim{},
		free:         bySite[*corev1.PersistentVolume]{},
		freeCounts:   map[string]int{},
		promised:     map[string]*corev1.PersistentVolume{},
		capacities:   bySite[*storagev1.CSIStorageCapacity]{},
		capacityOf:   map[string]*storagev1.CSIStorageCapacity{},
		changedSites: sets.Set[site]{},
		changedNodes: sets.Set[string]{},
	}
}

// Set records an object of storage, or its removal. It returns the claims that volumes were or are promised to.
//
// Each write is guarded by the version that it was made from. So any other version of that object
// either has the write, or makes it fail, and in both cases what was assumed can go.
func (b *Binder) Set(object metav1.Object, exists bool) (claims []string) {
	isAssumedFrom := func(assumed metav1.Object) bool {
		return exists && assumed.GetResourceVersion() != "" && assumed.GetResourceVersion() == object.GetResourceVersion()
	}
	switch object := object.(type) {
	case *corev1.PersistentVolume:
		if old := b.volumes[object.Name]; old == nil || !isAssumedFrom(old) {
			return b.setVolume(object, exists)
		}
	case *corev1.PersistentVolumeClaim:
		if key := inventory.KeyOf(object); b.selected[key] != nil && !isAssumedFrom(b.selected[key]) {
			delete(b.selected, key)
		}
	case *storagev1.CSIStorageCapacity:
		b.setCapacity(object, exists)
	case *storagev1.StorageClass, *storagev1.CSIDriver:
		b.changedSites.Insert(everywhere)
	}
	return nil
}

func (b *Binder) setVolume(volume *corev1.PersistentVolume, exists bool) (claims []string) {
	if old := b.volumes[volume.Name]; old != nil {
		delete(b.volumes, old.Name)
		if key := claimOf(old); key != "" && b.promised[key] == old {
			delete(b.promised, key)
			claims = append(claims, key)
		} else if isFree(old) {
			b.free.remove(volumehelper.GetPersistentVolumeClass(old), siteOfVolume(old), old)
			b.freeCounts[volumehelper.GetPersistentVolumeClass(old)]--
			b.changedSites.Insert(siteOfVolume(old))
		}
	}
	if !exists {
		return claims
	}
	b.volumes[volume.Name] = volume
	if key := claimOf(volume); key != "" && volume.Status.Phase != corev1.VolumeReleased && volume.Status.Phase != corev1.VolumeFailed {
		b.promised[key] = volume
		claims = append(claims, key)
	} else if isFree(volume) {
		b.free.add(volumehelper.GetPersistentVolumeClass(volume), siteOfVolume(volume), volume)
		b.freeCounts[volumehelper.GetPersistentVolumeClass(volume)]++
		b.changedSites.Insert(siteOfVolume(volume))
	}
	return claims
}

func claimOf(volume *corev1.PersistentVolume) string {
	if claim := volume.Spec.ClaimRef; claim != nil {
		return inventory.KeyOf(&metav1.ObjectMeta{Namespace: claim.Namespace, Name: claim.Name})
	}
	return ""
}

func isFree(volume *corev1.PersistentVolume) bool {
	return volume.Spec.ClaimRef == nil && volume.Status.Phase == corev1.VolumeAvailable && volume.DeletionTimestamp == nil
}

func (b *Binder) setCapacity(capacity *storagev1.CSIStorageCapacity, exists bool) {
	key := inventory.KeyOf(capacity)
	if old := b.capacityOf[key]; old != nil {
		delete(b.capacityOf, key)
		b.capacities.remove(old.StorageClassName, siteOfCapacity(old), old)
		b.changedSites.Insert(siteOfCapacity(old))
	}
	if exists {
		b.capacityOf[key] = capacity
		b.capacities.add(capacity.StorageClassName, siteOfCapacity(capacity), capacity)
		b.changedSites.Insert(siteOfCapacity(capacity))
	}
}

// NoteNode is for a node that has come, gone or changed.
func (b *Binder) NoteNode(name string) { b.changedNodes.Insert(name) }

// TakeChanged returns the nodes whose volumes or capacities may differ from those at the last call.
func (b *Binder) TakeChanged() []string {
	defer clear(b.changedSites)
	defer clear(b.changedNodes)
	labels := sets.Set[string]{}
	for each := range b.changedSites {
		labels.Insert(each.label)
	}
	for label := range labels {
		for name := range b.cluster.NodeNames() {
			if b.changedSites.Has(site{label, b.cluster.Node(name).Labels[label]}) {
				b.changedNodes.Insert(name)
			}
		}
	}
	return b.changedNodes.UnsortedList()
}

// SupplyOf counts the free volumes that a node can reach, of each class that has no provisioner.
// As a resource, that keeps fairfilld from putting two pods on a node with one local disk.
func (b *Binder) SupplyOf(name string) (counts inventory.Resources) {
	node := b.cluster.Node(name)
	for class := range b.free {
		if node == nil || !b.cluster.IsStaticClass(class) {
			continue
		}
		reachable := slices.DeleteFunc(b.free.near(class, node), func(volume *corev1.PersistentVolume) bool { return !canReach(node, volume) })
		if len(reachable) > 0 {
			if counts == nil {
				counts = inventory.Resources{}
			}
			counts[inventory.VolumeResource(class)] = int64(min(len(reachable), mostCounted))
		}
	}
	return counts
}

func canReach(node *corev1.Node, volume *corev1.PersistentVolume) bool {
	return volumehelper.CheckNodeAffinity(volume, node.Labels) == nil
}
