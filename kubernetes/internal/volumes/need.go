package volumes

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	volumehelper "k8s.io/component-helpers/storage/volume"

	"fairfill/kubernetes/internal/inventory"
)

// Need is what a pod's unbound claims ask of a node.
type Need struct {
	// Key is the same for pods whose open claims are alike, and "" if there are none.
	Key string
	// Open are the claims that have neither a volume nor a node, the smallest first.
	Open []*corev1.PersistentVolumeClaim
	// Reach has the nodes that each of the others can be used from.
	Reach []*corev1.NodeSelector
}

// NeedOf leaves out the claims that the pod's check would refuse.
func (b *Binder) NeedOf(pod *inventory.Pod) (need Need) {
	for _, claim := range b.cluster.DelayedClaims(pod) {
		if volume := b.promisedTo(claim); volume != nil {
			if affinity := volume.Spec.NodeAffinity; affinity != nil && affinity.Required != nil {
				need.Reach = append(need.Reach, affinity.Required)
			}
		} else if node := b.selectedFor(claim); node != "" {
			need.Reach = append(need.Reach, &corev1.NodeSelector{NodeSelectorTerms: []corev1.NodeSelectorTerm{{
				MatchFields: []corev1.NodeSelectorRequirement{{Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{node}}},
			}}})
		} else {
			need.Open = append(need.Open, claim)
		}
	}
	if len(need.Open) == 0 {
		return need
	}
	slices.SortStableFunc(need.Open, func(a, b *corev1.PersistentVolumeClaim) int {
		return a.Spec.Resources.Requests.Storage().Cmp(*b.Spec.Resources.Requests.Storage())
	})
	hash := sha256.New()
	for _, claim := range need.Open {
		spec, _ := claim.Spec.Marshal()
		fmt.Fprintf(hash, "%q %d %s", volumehelper.GetPersistentVolumeClaimClass(claim), len(spec), spec)
	}
	need.Key = string(hash.Sum(nil))
	return need
}

// IsOpen reports whether the claim of this key waits for a scheduler's choice.
func (b *Binder) IsOpen(key string) bool {
	claim := b.cluster.Claim(key)
	return claim != nil && b.cluster.IsDelayed(claim) && b.promisedTo(claim) == nil && b.selectedFor(claim) == ""
}

// IsBegunOn reports whether a volume for the pod is being provisioned for that node.
func (b *Binder) IsBegunOn(pod *inventory.Pod, node string) bool {
	return slices.ContainsFunc(b.cluster.DelayedClaims(pod), func(claim *corev1.PersistentVolumeClaim) bool { return b.selectedFor(claim) == node })
}

// promisedTo returns the volume that names the claim, if it is one that the controller will bind.
func (b *Binder) promisedTo(claim *corev1.PersistentVolumeClaim) *corev1.PersistentVolume {
	volume := b.promised[inventory.KeyOf(claim)]
	if volume != nil {
		volume, _ = volumehelper.FindMatchingVolume(claim, []*corev1.PersistentVolume{volume}, nil, nil, true, true)
	}
	return volume
}

func (b *Binder) selectedFor(claim *corev1.PersistentVolumeClaim) string {
	if assumed := b.selected[inventory.KeyOf(claim)]; assumed != nil {
		claim = assumed
	}
	return claim.Annotations[volumehelper.AnnSelectedNode]
}

// Survey knows the nodes on which a need's open claims could all get volumes.
type Survey struct {
	// Nodes are those nodes, in order.
	Nodes []string

	binder      *Binder
	need        Need
	open, stale sets.Set[string]
	mostPods    int // At the last Refresh.
}

// NewSurvey returns one that has looked at no node yet.
func (b *Binder) NewSurvey(need Need) *Survey {
	return &Survey{binder: b, need: need, open: sets.Set[string]{}, stale: sets.New(slices.Collect(b.cluster.NodeNames())...)}
}

// Outdate has these nodes looked at again.
func (s *Survey) Outdate(nodes []string) { s.stale.Insert(nodes...) }

// Refresh reports whether the findings have changed.
func (s *Survey) Refresh() (differs bool) {
	for name := range s.stale {
		node := s.binder.cluster.Node(name)
		if isOpen := node != nil && s.binder.choose(s.need.Open, node) != nil; isOpen && !s.open.Has(name) {
			s.open.Insert(name)
			differs = true
		} else if !isOpen && s.open.Has(name) {
			s.open.Delete(name)
			differs = true
		}
	}
	clear(s.stale)
	if differs {
		s.Nodes = sets.List(s.open)
	}
	before := s.mostPods
	s.mostPods = s.MostPods()
	return differs || s.mostPods != before
}

// MostPods bounds the pods of this need that the free volumes are enough for at this moment.
func (s *Survey) MostPods() int {
	most, claims := math.MaxInt, map[string]int{}
	for _, claim := range s.need.Open {
		if class := volumehelper.GetPersistentVolumeClaimClass(claim); s.binder.cluster.IsStaticClass(class) {
			claims[class]++
			most = min(most, s.binder.freeCounts[class]/claims[class])
		}
	}
	return most
}
