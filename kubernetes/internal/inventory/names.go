package inventory

// fairfilld holds 64 names of resources, and device plugins can bring a cluster hundreds, most of
// which no pod asks for. So fairfilld is told of as many as fit, and a name that somebody asks for
// takes the place of one that nobody does.

import (
	"path"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
)

// mostNames leaves a few to fairfilld's other callers, and to names that only a queue has.
const mostNames = 60

// basicNames are always told. Nearly every pod needs them, so pods that wait could otherwise use up all names and never start.
var basicNames = []corev1.ResourceName{corev1.ResourcePods, corev1.ResourceCPU, corev1.ResourceMemory}

type names struct {
	known, told sets.Set[corev1.ResourceName]
	asked       sets.Set[corev1.ResourceName] // Those that are known and wanted, but not told.
	version     int
}

func newNames() names {
	return names{known: sets.New(basicNames...), told: sets.New(basicNames...), asked: sets.Set[corev1.ResourceName]{}}
}

// Learn records that nodes have listed these resources. None is ever forgotten, so a running pod's
// GPU still counts while no node reports any.
func (n *names) Learn(resources ...corev1.ResourceName) {
	for _, resource := range resources {
		if n.known.Has(resource) {
			continue
		}
		n.known.Insert(resource)
		n.version++
		if len(n.told) < mostNames {
			n.told.Insert(resource)
		}
	}
}

// Knows reports whether some node lists the resource, if only as zero, or has listed it.
func (n *names) Knows(resource corev1.ResourceName) bool { return n.known.Has(resource) }

// Tells reports whether fairfilld is to be told of the resource.
func (n *names) Tells(resource corev1.ResourceName) bool { return n.told.Has(resource) }

// Ask is Tells for a resource that a pod or a queue needs. MakeRoomForNames then tries to add it.
func (n *names) Ask(resource corev1.ResourceName) bool {
	if !n.told.Has(resource) && n.known.Has(resource) {
		n.asked.Insert(resource)
	}
	return n.told.Has(resource)
}

// MakeRoomForNames tells of those that were asked for, in place of those that are not in use.
func (n *names) MakeRoomForNames(inUse func() sets.Set[corev1.ResourceName]) {
	if len(n.asked) == 0 {
		return
	}
	spare, asked := sets.List(n.told.Difference(inUse()).Delete(basicNames...)), sets.List(n.asked)
	for i := range min(len(spare), len(asked)) {
		n.told.Delete(spare[len(spare)-1-i]).Insert(asked[i])
		n.asked.Delete(asked[i])
		n.version++
	}
}

// NamesVersion rises whenever Knows or Tells changes its answers.
func (n *names) NamesVersion() int { return n.version }

// NamesLike returns the known resources that a user may have meant, such as nvidia.com/gpu for gpus.
func (n *names) NamesLike(resource corev1.ResourceName) (alike []string) {
	stem := strings.TrimSuffix(strings.ToLower(path.Base(strings.TrimPrefix(string(resource), "limits."))), "s")
	for _, known := range sets.List(n.known) {
		if len(stem) > 2 && len(alike) < 5 && strings.Contains(string(known), stem) {
			alike = append(alike, string(known))
		}
	}
	return alike
}
