package filter

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	"k8s.io/klog/v2"
)

// Rules tests nodes for one pod that is not yet placed. It holds until the cluster changes.
type Rules struct {
	cluster       *Cluster
	pod           *Pod
	affinity      nodeaffinity.RequiredNodeAffinity
	features      []string
	volumes       []*corev1.PersistentVolume
	closedDomains map[string]sets.Set[string]
}

// checks are all the filters but that for room, each with what a user is told of the nodes it closes.
var checks = []struct {
	closes func(*Rules, *node) bool
	reason string
}{
	{(*Rules).missesAffinity, "not matching the pod's node selector or affinity"},
	{(*Rules).hasTaint, "with a taint that the pod does not tolerate"},
	{(*Rules).lacksFeature, "without a feature that the pod needs"},
	{(*Rules).missesAVolume, "out of reach of the pod's volumes"},
	{(*Rules).cannotAttach, "unable to attach the pod's volumes"},
	{(*Rules).portIsTaken, "with the pod's host port in use"},
	{(*Rules).avoids, "closed by the pod's anti-affinity"},
	{(*Rules).isRepelled, "closed by another pod's anti-affinity"},
}

// ErrNotProvided begins the only error of Check that another node could mend.
var ErrNotProvided = errors.New("no node has any")

// Check returns an error that says what keeps a pod that is not yet placed off every node, or nil.
func (c *Cluster) Check(pod *Pod) error {
	if rule := unsupportedRule(pod.Pod); rule != "" {
		return fmt.Errorf("fairfill does not support %s", rule)
	}
	if err := c.checkClaims(pod); err != nil {
		return err
	}
	missing := corev1.ResourceName("")
	for resource := range pod.Requests {
		if !c.Provides(resource) && (missing == "" || resource < missing) {
			missing = resource
		}
	}
	if missing != "" {
		return fmt.Errorf("%w %s", ErrNotProvided, missing)
	}
	return nil
}

// RulesOf prepares the tests for a pod that Check has passed.
func (c *Cluster) RulesOf(pod *Pod) *Rules {
	return &Rules{
		cluster:       c,
		pod:           pod,
		affinity:      nodeaffinity.GetRequiredNodeAffinity(pod.Pod),
		features:      pod.Features(),
		volumes:       c.volumesOf(pod),
		closedDomains: c.closedDomains(pod),
	}
}

// Admits reports whether the pod may be bound to the node now.
func (c *Cluster) Admits(pod *Pod, name string) bool {
	n := c.nodes[name]
	return n != nil && Schedulable(n.Node) && c.hasRoom(pod, n) && c.Check(pod) == nil &&
		c.RulesOf(pod).obstacle(n) == ""
}

// NeedsMoreThanLabels reports whether a node may be closed to the pod for another cause than its
// labels, its taints or its room.
func (c *Cluster) NeedsMoreThanLabels(pod *Pod) bool {
	return len(pod.ports) > 0 || len(pod.claims) > 0 || len(pod.antiAffinity) > 0 || len(c.repellersOf(pod)) > 0
}

// OpenNodes returns the nodes that the rules allow, full and cordoned ones included, and says in
// words what closes the others.
func (r *Rules) OpenNodes() (open []string, closed string) {
	counts := map[string]int{}
	for name, n := range r.cluster.nodes {
		if reason := r.obstacle(n); reason == "" {
			open = append(open, name)
		} else {
			counts[reason]++
		}
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[reason], reason))
	}
	return open, strings.Join(parts, ", ")
}

func (r *Rules) obstacle(n *node) string {
	for _, check := range checks {
		if check.closes(r, n) {
			return check.reason
		}
	}
	return ""
}

func (r *Rules) missesAffinity(n *node) bool {
	// A malformed term matches no node, which is all that the error would say.
	matches, _ := r.affinity.Match(n.Node)
	return !matches
}

func (r *Rules) hasTaint(n *node) bool {
	isHard := func(taint *corev1.Taint) bool { return taint.Effect != corev1.TaintEffectPreferNoSchedule }
	_, found := schedulinghelper.FindMatchingUntoleratedTaint(klog.Logger{}, n.Spec.Taints, r.pod.Spec.Tolerations, isHard, false)
	return found
}

func (r *Rules) lacksFeature(n *node) bool {
	return slices.ContainsFunc(r.features, func(name string) bool { return !slices.Contains(n.Status.DeclaredFeatures, name) })
}
