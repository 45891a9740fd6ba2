package volumes

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/util/sets"
)

// site is a label that a node must have in order to reach some storage. Each of 5,000 nodes may
// have disks of its own, and filed by site, those of the other nodes are not looked at.
type site struct{ label, value string }

// everywhere is the site of storage that requires no one label.
var everywhere = site{}

// siteOfVolume prefers a host to a zone, which has many more nodes.
func siteOfVolume(volume *corev1.PersistentVolume) site {
	affinity := volume.Spec.NodeAffinity
	if affinity == nil || affinity.Required == nil || len(affinity.Required.NodeSelectorTerms) != 1 {
		return everywhere
	}
	found := everywhere
	for _, requirement := range affinity.Required.NodeSelectorTerms[0].MatchExpressions {
		if requirement.Operator == corev1.NodeSelectorOpIn && len(requirement.Values) == 1 && (found == everywhere || requirement.Key == corev1.LabelHostname) {
			found = site{requirement.Key, requirement.Values[0]}
		}
	}
	return found
}

func siteOfCapacity(capacity *storagev1.CSIStorageCapacity) site {
	if capacity.NodeTopology == nil || len(capacity.NodeTopology.MatchLabels) == 0 {
		return everywhere
	}
	label := corev1.LabelHostname
	if capacity.NodeTopology.MatchLabels[label] == "" {
		label = slices.Min(slices.Collect(maps.Keys(capacity.NodeTopology.MatchLabels)))
	}
	return site{label, capacity.NodeTopology.MatchLabels[label]}
}

// bySite files items by class, and then by the label and the value of their site.
type bySite[Item comparable] map[string]map[string]map[string]sets.Set[Item]

func (index bySite[Item]) add(class string, at site, item Item) {
	if index[class] == nil {
		index[class] = map[string]map[string]sets.Set[Item]{}
	}
	if index[class][at.label] == nil {
		index[class][at.label] = map[string]sets.Set[Item]{}
	}
	if index[class][at.label][at.value] == nil {
		index[class][at.label][at.value] = sets.Set[Item]{}
	}
	index[class][at.label][at.value].Insert(item)
}

func (index bySite[Item]) remove(class string, at site, item Item) {
	if index[class][at.label][at.value].Delete(item).Len() == 0 {
		delete(index[class][at.label], at.value)
	}
}

// near returns the items of a class that the node may be able to reach.
func (index bySite[Item]) near(class string, node *corev1.Node) (items []Item) {
	for label, byValue := range index[class] {
		items = slices.AppendSeq(items, maps.Keys(byValue[node.Labels[label]]))
	}
	return items
}
