package inventory

import (
	"fmt"
	"iter"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/component-helpers/storage/ephemeral"
	volumehelper "k8s.io/component-helpers/storage/volume"
)

type claim struct {
	name      string
	ephemeral bool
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

// Claims yields the pod's claims, as NAMESPACE/NAME.
func (p *Pod) Claims() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, each := range p.claims {
			if !yield(claimKey(p.Namespace, each.name)) {
				return
			}
		}
	}
}

// VolumesOf returns the volumes that the pod's claims are bound to, each once.
func (c *Cluster) VolumesOf(pod *Pod) (volumes []*corev1.PersistentVolume) {
	for key := range pod.Claims() {
		if object := c.claims[key]; object != nil {
			if volume := c.volumes[object.Spec.VolumeName]; volume != nil && !slices.Contains(volumes, volume) {
				volumes = append(volumes, volume)
			}
		}
	}
	return volumes
}

// IsBound reports whether the volume controller has finished binding the claim.
func IsBound(claim *corev1.PersistentVolumeClaim) bool {
	return claim.Spec.VolumeName != "" && metav1.HasAnnotation(claim.ObjectMeta, volumehelper.AnnBindCompleted)
}

// IsDelayed reports whether the claim gets a volume only through a scheduler.
func (c *Cluster) IsDelayed(claim *corev1.PersistentVolumeClaim) bool {
	return claim.Spec.VolumeName == "" && c.waitsForConsumer(volumehelper.GetPersistentVolumeClaimClass(claim))
}

// DelayedClaims returns the pod's claims of that kind, each once.
func (c *Cluster) DelayedClaims(pod *Pod) (claims []*corev1.PersistentVolumeClaim) {
	for key := range pod.Claims() {
		if object := c.claims[key]; object != nil && c.IsDelayed(object) && !slices.Contains(claims, object) {
			claims = append(claims, object)
		}
	}
	return claims
}

// ExclusiveClaims returns those of the pod's claims that only one pod may use at a time.
func (c *Cluster) ExclusiveClaims(pod *Pod) (keys []string) {
	for key := range pod.Claims() {
		if object := c.claims[key]; object != nil && slices.Contains(object.Spec.AccessModes, corev1.ReadWriteOncePod) {
			keys = append(keys, key)
		}
	}
	return keys
}

// IsInUse reports whether a pod that takes room has the claim.
func (c *Cluster) IsInUse(claim string) bool { return c.claimUsers[claim] > 0 }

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
	if object == nil {
		return "does not exist"
	}
	switch class := volumehelper.GetPersistentVolumeClaimClass(object); {
	case object.DeletionTimestamp != nil:
		return "is being deleted"
	case each.ephemeral && ephemeral.VolumeIsForPod(pod.Pod, object) != nil:
		return "was not made for this pod"
	case c.IsDelayed(object):
	case object.Spec.VolumeName == "" && class != "" && c.classes[class] == nil:
		return fmt.Sprintf("is not bound, and fairfill knows no storageClass %q", class)
	case !IsBound(object):
		return "is not bound yet"
	case object.Status.Phase == corev1.ClaimLost || c.volumes[object.Spec.VolumeName] == nil:
		return "has lost its volume"
	}
	return ""
}
