package translate

// A node's limit on attached volumes becomes a resource, of which a pod demands one for each volume.
// But a volume that two pods share is attached only once. So the server's capacity is what its pods
// demand, plus what is really free. If nothing is free, a pod whose volumes are all there already
// must still fit. Such a server therefore has capacity to spare, and a label closes it to other pods.

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	volumehelper "k8s.io/component-helpers/storage/volume"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

const (
	// unlimitedAttachments is more than the pods of any node have.
	unlimitedAttachments = 10_000

	driverIsOpen = "open"
	driverIsFull = "full"
)

// isBookkeeping reports whether a resource is one that the adapter has made up for volumes.
func isBookkeeping(name string) bool {
	return inventory.IsAttachmentResource(name) || inventory.IsVolumeResource(name)
}

func addDrivers(cluster *inventory.Cluster, server *fairfillv1.Server) {
	for driver := range cluster.LimitedDrivers() {
		server.Capacity[string(inventory.AttachmentResource(driver))] = strconv.Itoa(unlimitedAttachments)
	}
	for driver, use := range cluster.DriversOn(server.Name) {
		server.Labels[driverLabelPrefix+driver] = driverIsOpen
		if free, isLimited := use.Free(); use.IsFull() {
			server.Labels[driverLabelPrefix+driver] = driverIsFull
		} else if isLimited {
			server.Capacity[string(inventory.AttachmentResource(driver))] = strconv.FormatInt(use.Mounts+free, 10)
		}
	}
}

// limitedVolumesOf leaves out the names of those yet to be made, so that pods with like claims share a shape.
func limitedVolumesOf(cluster *inventory.Cluster, pod *inventory.Pod) map[string][]string {
	byDriver := cluster.LimitedVolumes(pod)
	for _, volumes := range byDriver {
		for i, name := range volumes {
			if inventory.IsUnbound(name) {
				volumes[i] = ""
			}
		}
	}
	return byDriver
}

// attachmentSelector closes the nodes that can attach no more, except those that have the volumes.
func attachmentSelector(cluster *inventory.Cluster, volumesByDriver map[string][]string) string {
	var requirements []string
	for _, driver := range slices.Sorted(maps.Keys(volumesByDriver)) {
		alternatives := []string{driverLabelPrefix + driver + "!=" + driverIsFull}
		if nodes := cluster.FullNodesWith(driver, volumesByDriver[driver]); len(nodes) > 0 {
			alternatives = append(alternatives, oneOf(nameLabel, nodes...))
		}
		requirements = append(requirements, anyOf(alternatives...))
	}
	return allOf(requirements...)
}

// volumeSelectorOf asks for the nodes from which the pod's volumes and shared devices can be reached.
func volumeSelectorOf(cluster *inventory.Cluster, pod *inventory.Pod) string {
	var requirements []string
	for _, volume := range cluster.VolumesOf(pod) {
		if affinity := volume.Spec.NodeAffinity; affinity != nil && affinity.Required != nil {
			requirements = append(requirements, anyTerm(affinity.Required.NodeSelectorTerms))
		}
		requirements = append(requirements, zoneRequirements(volume)...)
		if driver := inventory.DriverOf(volume); cluster.MustBeInstalled(driver) {
			requirements = append(requirements, driverLabelPrefix+driver)
		}
	}
	for _, claim := range cluster.DelayedClaims(pod) {
		if driver := cluster.Class(volumehelper.GetPersistentVolumeClaimClass(claim)).Provisioner; cluster.MustBeInstalled(driver) {
			requirements = append(requirements, driverLabelPrefix+driver)
		}
	}
	for _, reach := range pod.Claimed.Reach {
		requirements = append(requirements, anyTerm(reach.NodeSelectorTerms))
	}
	slices.Sort(requirements)
	return allOf(slices.Compact(requirements)...)
}

// zoneLabels tie a volume to zones or regions. A node may have the newer label in an older one's place.
var zoneLabels = []struct{ key, newer string }{
	{corev1.LabelTopologyZone, ""},
	{corev1.LabelTopologyRegion, ""},
	{corev1.LabelFailureDomainBetaZone, corev1.LabelTopologyZone},
	{corev1.LabelFailureDomainBetaRegion, corev1.LabelTopologyRegion},
}

func zoneRequirements(volume *corev1.PersistentVolume) (requirements []string) {
	// A cluster of one zone may leave its nodes without any such label.
	var unzoned []string
	for _, label := range zoneLabels {
		unzoned = append(unzoned, "!"+label.key)
	}
	for _, label := range zoneLabels {
		if volume.Labels[label.key] == "" {
			continue
		}
		zones := strings.Split(volume.Labels[label.key], "__")
		alternatives := []string{oneOf(label.key, zones...), allOf(unzoned...)}
		if label.newer != "" {
			alternatives = append(alternatives, allOf("!"+label.key, oneOf(label.newer, zones...)))
		}
		requirements = append(requirements, anyOf(alternatives...))
	}
	return requirements
}
