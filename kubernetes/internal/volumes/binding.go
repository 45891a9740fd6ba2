package volumes

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	volumehelper "k8s.io/component-helpers/storage/volume"

	"fairfill/kubernetes/internal/inventory"
)

var errNoVolumes = errors.New("the node has no volume for one of the pod's claims")

// Binding is what must be written, and then happen, before a pod with unbound claims is bound.
type Binding struct {
	// Volumes now name their claims, and Claims the node to provision for.
	Volumes []*corev1.PersistentVolume
	Claims  []*corev1.PersistentVolumeClaim

	awaited []string // The keys of all the pod's unbound claims.
}

// choose returns for each claim the smallest volume that fits, or nil where one is to be provisioned.
// It returns no list at all if some claim can have neither.
func (b *Binder) choose(claims []*corev1.PersistentVolumeClaim, node *corev1.Node) []*corev1.PersistentVolume {
	chosen, taken := make([]*corev1.PersistentVolume, len(claims)), map[string]*corev1.PersistentVolume{}
	for i, claim := range claims {
		class := b.cluster.Class(volumehelper.GetPersistentVolumeClaimClass(claim))
		if class == nil {
			return nil
		}
		// The API server has checked the selector, which is all that could be wrong.
		if chosen[i], _ = volumehelper.FindMatchingVolume(claim, b.free.near(class.Name, node), node, taken, true, true); chosen[i] != nil {
			taken[chosen[i].Name] = chosen[i]
		} else if b.cluster.IsStaticClass(class.Name) || !allowsTopology(class, node) || !b.hasCapacity(class, claim, node) {
			return nil
		}
	}
	return chosen
}

func allowsTopology(class *storagev1.StorageClass, node *corev1.Node) bool {
	fails := func(requirement corev1.TopologySelectorLabelRequirement) bool {
		value, hasLabel := node.Labels[requirement.Key]
		return !hasLabel || !slices.Contains(requirement.Values, value)
	}
	return len(class.AllowedTopologies) == 0 || slices.ContainsFunc(class.AllowedTopologies, func(term corev1.TopologySelectorTerm) bool {
		return len(term.MatchLabelExpressions) > 0 && !slices.ContainsFunc(term.MatchLabelExpressions, fails)
	})
}

// hasCapacity judges each claim alone, as kube-scheduler does, since only the driver knows what a volume uses up.
func (b *Binder) hasCapacity(class *storagev1.StorageClass, claim *corev1.PersistentVolumeClaim, node *corev1.Node) bool {
	if !b.cluster.PublishesCapacity(class.Provisioner) {
		return true
	}
	return slices.ContainsFunc(b.capacities.near(class.Name, node), func(capacity *storagev1.CSIStorageCapacity) bool {
		most := cmp.Or(capacity.MaximumVolumeSize, capacity.Capacity)
		selector, err := metav1.LabelSelectorAsSelector(capacity.NodeTopology)
		return most != nil && most.Cmp(*claim.Spec.Resources.Requests.Storage()) >= 0 && err == nil && selector.Matches(labels.Set(node.Labels))
	})
}

// Assume chooses for the pod's open claims on a node, and holds to that until the informers show it.
// It returns nil if all its claims are bound.
func (b *Binder) Assume(pod *inventory.Pod, node string) (*Binding, error) {
	delayed := b.cluster.DelayedClaims(pod)
	if len(delayed) == 0 {
		return nil, nil
	}
	open := b.NeedOf(pod).Open
	chosen, binding := b.choose(open, b.cluster.Node(node)), &Binding{}
	if chosen == nil {
		return nil, errNoVolumes
	}
	for _, claim := range delayed {
		binding.awaited = append(binding.awaited, inventory.KeyOf(claim))
	}
	for i, claim := range open {
		if chosen[i] == nil {
			claim = claim.DeepCopy()
			metav1.SetMetaDataAnnotation(&claim.ObjectMeta, volumehelper.AnnSelectedNode, node)
			b.selected[inventory.KeyOf(claim)] = claim
			binding.Claims = append(binding.Claims, claim)
			continue
		}
		volume, _, err := volumehelper.GetBindVolumeToClaim(chosen[i], claim)
		if err != nil {
			b.Forget(binding)
			return nil, err
		}
		b.setVolume(volume, true)
		binding.Volumes = append(binding.Volumes, volume)
	}
	return binding, nil
}

// Forget is for a binding that was not written, or not all of it.
func (b *Binder) Forget(binding *Binding) {
	for _, claim := range binding.Claims {
		if key := inventory.KeyOf(claim); b.selected[key] == claim {
			delete(b.selected, key)
		}
	}
	for _, volume := range binding.Volumes {
		if b.volumes[volume.Name] == volume {
			b.setVolume(b.cluster.Volume(volume.Name), true)
		}
	}
}

// Progress reports whether all claims are bound to volumes that the node can reach, or why they will not be.
func (b *Binder) Progress(binding *Binding, node *corev1.Node) (isReady bool, _ error) {
	isReady = true
	for _, key := range binding.awaited {
		claim := b.cluster.Claim(key)
		if claim == nil || claim.DeletionTimestamp != nil {
			return false, fmt.Errorf("the persistentVolumeClaim %s was deleted", key)
		}
		switch volume := b.cluster.Volume(claim.Spec.VolumeName); {
		case b.IsOpen(key):
			// A provisioner gives up by taking the node off the claim.
			return false, fmt.Errorf("the persistentVolumeClaim %q got no volume for the node %s", claim.Name, node.Name)
		case volume == nil || !inventory.IsBound(claim):
			isReady = false
		case !canReach(node, volume):
			return false, fmt.Errorf("the volume of the persistentVolumeClaim %q is out of the reach of the node %s", claim.Name, node.Name)
		}
	}
	return isReady, nil
}
