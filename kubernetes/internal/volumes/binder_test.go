package volumes

import (
	"fmt"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/kubernetes/internal/inventory"
	. "fairfill/kubernetes/internal/testpods"
)

func (b *Binder) put(object metav1.Object) {
	b.cluster.SetStorage(object, true)
	b.Set(object, true)
}

// newDisks has two nodes in one zone. Each has a free disk, and there is an open claim of each node's name.
func newDisks() *Binder {
	b := NewBinder(inventory.NewCluster())
	b.put(&storagev1.StorageClass{
		ObjectMeta: metav1.ObjectMeta{Name: "local"}, Provisioner: "kubernetes.io/no-provisioner", VolumeBindingMode: new(storagev1.VolumeBindingWaitForFirstConsumer),
	})
	for _, name := range []string{"n0", "n1"} {
		b.cluster.SetNode(name, Node(name, 1, "zone", "x"))
		claim, volume := BoundVolume("a", name, "zone", "x")
		term := &volume.Spec.NodeAffinity.Required.NodeSelectorTerms[0]
		term.MatchExpressions = append(term.MatchExpressions, corev1.NodeSelectorRequirement{Key: corev1.LabelHostname, Operator: corev1.NodeSelectorOpIn, Values: []string{name}})
		volume.ResourceVersion, volume.Spec.StorageClassName, volume.Status.Phase = "1", "local", corev1.VolumeAvailable
		claim.Annotations, claim.Spec.VolumeName, claim.Spec.StorageClassName = nil, "", new("local")
		b.put(volume)
		b.put(claim)
	}
	b.TakeChanged()
	return b
}

func (b *Binder) assumeOnFirst(claim string) (*Binding, error) {
	return b.Assume(inventory.NewPod(Pod("a", claim, Claim(claim))), "n0")
}

func TestAnAssumedVolumeIsTakenUntilItIsForgottenOrChanges(t *testing.T) {
	b := newDisks()
	stored := b.cluster.Volume("a-n0")
	isFree := func() bool {
		binding, err := b.assumeOnFirst("n1")
		if err == nil {
			b.Forget(binding)
		}
		return err == nil
	}
	binding, _ := b.assumeOnFirst("n0")
	found := []bool{isFree()}
	b.put(stored) // An informer repeats all objects after a gap in its watch.
	found = append(found, isFree())
	b.Forget(binding)
	found = append(found, isFree())

	b.assumeOnFirst("n0")
	changed := stored.DeepCopy()
	changed.ResourceVersion = "2"
	b.put(changed)
	if found = append(found, isFree()); fmt.Sprint(found) != "[false false true true]" {
		t.Errorf("whether the volume is free goes %v", found)
	}
}

func TestALocalDiskThatAlsoNamesItsZoneConcernsOnlyItsNode(t *testing.T) {
	b := newDisks()
	b.assumeOnFirst("n0")
	if changed := b.TakeChanged(); !slices.Equal(changed, []string{"n0"}) {
		t.Errorf("the nodes %v are looked at again", changed)
	}
}
