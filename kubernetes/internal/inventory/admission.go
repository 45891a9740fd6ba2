package inventory

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	"k8s.io/klog/v2"
)

// ErrNotProvided begins the only errors of Check that another node could mend.
var ErrNotProvided = errors.New("no node has any")

// Check returns an error if a waiting pod needs a claim or a resource that the cluster lacks.
func (c *Cluster) Check(pod *Pod) error {
	if err := c.checkClaims(pod); err != nil {
		return err
	}
	wants := pod.Wants()
	if err := c.CheckProvided(wants); err != nil {
		return err
	}
	if len(c.told) == len(c.known) {
		return nil
	}
	for _, resource := range slices.Concat(slices.Sorted(maps.Keys(wants)), slices.Sorted(maps.Keys(pod.Claimed.Demand))) {
		if c.Knows(resource) && !c.Tells(resource) {
			return fmt.Errorf("fairfill can count only %d kinds of resource at once, and others than %s are in use", mostNames, resource)
		}
	}
	return nil
}

// CheckProvided returns an error if no node has one of these resources.
func (c *Cluster) CheckProvided(amounts Resources) error {
	missing := corev1.ResourceName("")
	for resource := range amounts {
		if !c.Provides(resource) && (missing == "" || resource < missing) {
			missing = resource
		}
	}
	if missing != "" {
		return fmt.Errorf("%w %s", ErrNotProvided, missing)
	}
	return nil
}

// Admits reports whether a node that was granted still takes the pod. fairfilld has been told all of
// this, so it fails only if the node changed, or another scheduler used it, since the grant.
func (c *Cluster) Admits(pod *Pod, name string) bool {
	n := c.nodes[name]
	if n == nil || !Schedulable(n.Node) || !c.hasRoom(pod, n) || !c.canAttach(pod, name) {
		return false
	}
	isHard := func(taint *corev1.Taint) bool { return taint.Effect != corev1.TaintEffectPreferNoSchedule }
	_, isTainted := schedulinghelper.FindMatchingUntoleratedTaint(klog.Logger{}, n.Spec.Taints, pod.Spec.Tolerations, isHard, false)
	// A malformed term matches no node, which is all that the error would say.
	matches, _ := nodeaffinity.GetRequiredNodeAffinity(pod.Pod).Match(n.Node)
	return matches && !isTainted
}
