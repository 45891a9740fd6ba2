package filter

import (
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/component-helpers/storage/ephemeral"
	volumehelper "k8s.io/component-helpers/storage/volume"
)

type claim struct {
	name      string
	ephemeral bool
}

// zoneLabels tie a volume to zones or regions. A node may have the newer label in an older one's place.
var zoneLabels = []struct{ key, newer string }{
	{corev1.LabelTopologyZone, corev1.LabelTopologyZone},
	{corev1.LabelTopologyRegion, corev1.LabelTopologyRegion},
	{corev1.LabelFailureDomainBetaZone, corev1.LabelTopologyZone},
	{corev1.LabelFailureDomainBetaRegion, corev1.LabelTopologyRegion},
}

func claimsOf(pod *corev1.Pod) (claims []claim) {
	for i := range pod.Spec.Volumes {
		if volume := &pod.Spec.Volumes[i]; volume.PersistentVolumeClaim != nil {
			claims = append(claims, claim{name: volume.PersistentVolumeClaim.ClaimName})
		} else if volume.Ephemeral != nil {
			claims = append(claims, claim{name: ephemeral.VolumeClaimName(pod, volume), ephemeral: true})
		}
	}
	return claims
}

// HasClaims reports whether what is open to the pod depends on storage objects.
func (p *Pod) HasClaims() bool { return len(p.claims) > 0 }

// volumesOf returns the volumes that the pod's claims are bound to.
func (c *Cluster) volumesOf(pod *Pod) (volumes []*corev1.PersistentVolume) {
	for _, each := range pod.claims {
		if object := c.claims[claimKey(pod.Namespace, each.name)]; object != nil {
			if volume := c.volumes[object.Spec.VolumeName]; volume != nil {
				volumes = append(volumes, volume)
			}
		}
	}
	return volumes
}

func (c *Cluster) checkClaims(pod *Pod) error {
	for _, each := range pod.claims {
		if fault := c.faultOf(pod, each); fault != "" {
			return fmt.Errorf("the persistentVolumeClaim %q %s", each.name, fault)
		}
	}
	return nil
}

func (c *Cluster) faultOf(pod *Pod, each claim) string {
	object := c.claims[claimKey(pod.Namespace, each.name)]
	switch {
	case object == nil:
		return "does not exist"
	case object.DeletionTimestamp != nil:
		return "is being deleted"
	case each.ephemeral && ephemeral.VolumeIsForPod(pod.Pod, object) != nil:
		return "was not made for this pod"
	case object.Spec.VolumeName == "" || !metav1.HasAnnotation(object.ObjectMeta, volumehelper.AnnBindCompleted):
		return "is not bound, and fairfill does not support volumeBindingMode WaitForFirstConsumer"
	case object.Status.Phase == corev1.ClaimLost || c.volumes[object.Spec.VolumeName] == nil:
		return "has lost its volume"
	case slices.Contains(object.Spec.AccessModes, corev1.ReadWriteOncePod) && c.claimUsers[claimKey(pod.Namespace, each.name)] > 0:
		return "is ReadWriteOncePod, and another pod uses it"
	}
	return ""
}

// VolumeTopology is equal for pods whose volumes can be reached from the same nodes.
func (c *Cluster) VolumeTopology(pod *Pod) string {
	var text strings.Builder
	for _, volume := range c.volumesOf(pod) {
		text.WriteString(volume.Spec.NodeAffinity.String())
		for _, label := range zoneLabels {
			text.WriteString(volume.Labels[label.key] + ";")
		}
	}
	return text.String()
}

func (r *Rules) missesAVolume(n *node) bool {
	return slices.ContainsFunc(r.volumes, func(volume *corev1.PersistentVolume) bool {
		return volumehelper.CheckNodeAffinity(volume, n.Labels) != nil || !inZoneOf(volume, n)
	})
}

func inZoneOf(volume *corev1.PersistentVolume, n *node) bool {
	zoned, within := false, true
	for _, label := range zoneLabels {
		value, ok := n.Labels[label.key]
		zoned = zoned || ok
		if !ok {
			value = n.Labels[label.newer]
		}
		if allowed := volume.Labels[label.key]; allowed != "" && !slices.Contains(strings.Split(allowed, "__"), value) {
			within = false
		}
	}
	// A cluster of one zone may leave its nodes without such labels.
	return within || !zoned
}
