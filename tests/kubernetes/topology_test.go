package tests

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

func ofApp(app string) podTest { return func(pod *corev1.Pod) bool { return pod.Labels["app"] == app } }

// domainsOf waits until so many pods of the app are bound, and counts them by their nodes' label.
func (c *cluster) domainsOf(app string, pods int, label string) map[string]int {
	c.t.Helper()
	counts := map[string]int{}
	for _, pod := range c.expectCount(pods, ofApp(app), takesRoom) {
		counts[Must(c.api.CoreV1().Nodes().Get(c.t.Context(), pod.Spec.NodeName, metav1.GetOptions{})).Labels[label]]++
	}
	return counts
}

func (c *cluster) expectDomains(app string, pods int, label, expected string) {
	c.t.Helper()
	if got := fmt.Sprint(c.domainsOf(app, pods, label)); got != "map["+expected+"]" {
		c.t.Errorf("%s runs in %s, not %s", app, got, expected)
	}
}

func TestSoftRulesChooseAmongNodes(t *testing.T) {
	for _, policy := range []string{"rps-dsf", "pack"} {
		t.Run(policy, func(t *testing.T) {
			const host, zone = corev1.LabelHostname, corev1.LabelTopologyZone
			c := newCluster(t)
			c.restartService("--policy=" + policy)
			c.create(Node("big", 64, zone, "x"), Node("s1", 16, zone, "x", "disk", "ssd"), Node("s2", 16, zone, "y"))
			c.startAdapter()
			c.add(3, "a", Label("app", "db"), Avoids("db", host), Softly)
			c.expectDomains("db", 3, host, "big:1 s1:1 s2:1")
			c.add(3, "a", Label("app", "web"), Owner("ReplicaSet", "web"))
			c.expectDomains("web", 3, host, "big:1 s1:1 s2:1")
			c.add(4, "a", Label("app", "even"), Spread(corev1.TopologySpreadConstraint{
				MaxSkew: 1, TopologyKey: zone, WhenUnsatisfiable: corev1.ScheduleAnyway, LabelSelector: App("even")}))
			c.expectDomains("even", 4, zone, "x:2 y:2")
			c.add(2, "a", Label("app", "fast"), Prefers(1, zone, "y"), Prefers(10, "disk", "ssd"))
			c.expectDomains("fast", 2, host, "s1:2")
			c.add(2, "a", Label("app", "friend"), Joins("fast", host), Softly)
			c.expectDomains("friend", 2, host, "s1:2")

			leaving := Node("leaving", 128, zone, "z")
			leaving.Spec.Taints = []corev1.Taint{{Key: "DeletionCandidateOfClusterAutoscaler", Value: "1", Effect: corev1.TaintEffectPreferNoSchedule}}
			c.create(leaving)
			c.add(1, "a", Label("app", "huge"), Requests("cpu", "100"))
			c.expectDomains("huge", 1, host, "leaving:1")
			c.add(3, "a", Label("app", "late"), Prefers(100, zone, "z"))
			if domains := c.domainsOf("late", 3, host); domains["leaving"] > 0 {
				t.Errorf("they run on %v", domains)
			}
			c.checkBindings()
		})
	}
}

// Each way of asking gets a pool of its own, where only the rack "whole" can hold the gang, though
// the largest nodes are in other racks.
func TestAGangKeepsToARackHoweverItAsks(t *testing.T) {
	c := newCluster(t, podGroupAPI...)
	c.definePodGroups("scheduling.volcano.sh", "v1beta1")
	c.podGroup("scheduling.k8s.io/v1beta1", "native", "{schedulingPolicy: {gang: {minCount: 4}}, schedulingConstraints: {topology: [{key: net/rack}]}}")
	c.podGroup(volcanoAPI, "tier", "{minMember: 4, networkTopology: {mode: hard, highestTierAllowed: 1}}")
	c.podGroup(volcanoAPI, "name", "{minMember: 4, networkTopology: {highestTierName: rack}}")
	c.startAdapter("--topology=net/block,net/rack")
	for app, edits := range map[string][]Edit{
		"native": {inGroup("native")},
		"tier":   {inVolcanoGroup("tier")},
		"name":   {inVolcanoGroup("name")},
		"kueue":  {Gang("kueue", "4"), Annotation("kueue.x-k8s.io/podset-required-topology", "net/rack")},
		"kai":    {Gang("kai", "4"), Annotation("kai.scheduler/topology-required-placement", "net/rack")},
	} {
		node := func(name string, cpus int64, rack string) *corev1.Node {
			return Node(app+"-"+name, cpus, "pool", app, "net/block", "one", "net/rack", app+"-"+rack)
		}
		c.create(node("0", 3, "left"), node("1", 3, "right"), node("2", 2, "whole"))
		c.add(4, "a", append(edits, Label("app", app), NodeSelector("pool", app))...)
		c.expectCount(4, ofApp(app), says(""))
		c.create(node("3", 2, "whole"))
		c.expectDomains(app, 4, "net/rack", app+"-whole:4")
	}
	c.checkBindings()
}

func TestTheChartsTopologyKeepsAGangCloseAndItsRanksInOrder(t *testing.T) {
	t.Parallel()
	c := &cluster{release: newRelease(startControlPlane(t))}
	c.run(helmUpgrade + "--set 'kubernetes.enabled=true,topology={block,rack}'")
	c.startService()
	c.create(Namespace("a"))
	// The names of the nodes go round the racks, and only the block "wide" has room for all.
	for i := range 12 {
		c.create(Node(fmt.Sprint("n", i), 1, "block", "wide", "rack", fmt.Sprint("r", i%3)))
	}
	c.create(Node("other", 8, "block", "narrow", "rack", "r9"))
	for _, rank := range []int{7, 2, 11, 0, 5, 9, 1, 10, 4, 8, 3, 6} {
		c.add(1, "a", Gang("g", "12"), Label("app", "train"), Label("batch.kubernetes.io/job-completion-index", fmt.Sprint(rank)))
	}
	c.startAdapter()
	c.expectDomains("train", 12, "block", "wide:12")
	racks := map[int]int{}
	for _, pod := range c.find() {
		var rank, node int
		Must(fmt.Sscanf(pod.Labels["batch.kubernetes.io/job-completion-index"]+" "+pod.Spec.NodeName, "%d n%d", &rank, &node))
		racks[rank] = node % 3
	}
	for _, rank := range slices.Sorted(maps.Keys(racks)) {
		if first := rank / 4 * 4; racks[rank] != racks[first] {
			t.Fatalf("the ranks are in the racks %v", racks)
		}
	}
}
