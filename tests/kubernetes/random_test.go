package tests

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// dice makes nodes and pods with every supported rule.
type dice struct{ *rand.Rand }

const randomNodes = 16

func (d dice) oneIn(count int) bool        { return d.IntN(count) == 0 }
func (d dice) pick(words ...string) string { return words[d.IntN(len(words))] }
func (d dice) zone() string                { return d.pick("x", "y", "z") }
func (d dice) app() string                 { return d.pick("web", "db", "cache", "batch", "queue") }
func (d dice) nodeName() string            { return fmt.Sprint("n", d.IntN(randomNodes)) }

func (d dice) node(name string) *corev1.Node {
	node := Node(name, int64(2+d.IntN(14)), corev1.LabelTopologyZone, d.zone(), "rank", fmt.Sprint(d.IntN(9)))
	node.Status.Allocatable[corev1.ResourcePods] = resource.MustParse(d.pick("4", "110", "110"))
	node.Status.Allocatable[corev1.ResourceMemory] = resource.MustParse(d.pick("4Gi", "9000000001", "64Gi"))
	if d.oneIn(3) {
		node.Status.Allocatable["test.io/gpu"] = resource.MustParse("2")
	}
	if d.oneIn(2) {
		node.Labels["disk"] = d.pick("ssd", "hdd", "")
	}
	if !d.oneIn(4) {
		node.Labels["rack"] = fmt.Sprint(d.IntN(5))
	}
	if d.oneIn(3) {
		node.Spec.Taints = []corev1.Taint{{Key: "spare", Value: d.pick("yes", ""), Effect: d.effect()}}
	}
	node.Spec.Unschedulable = d.oneIn(12)
	return node
}

func (d dice) effect() corev1.TaintEffect {
	return corev1.TaintEffect(d.pick("NoSchedule", "NoExecute", "PreferNoSchedule"))
}

func (d dice) requirement() corev1.NodeSelectorRequirement {
	all := []corev1.NodeSelectorRequirement{
		{Key: corev1.LabelTopologyZone, Operator: "In", Values: []string{d.zone(), d.zone()}},
		{Key: "disk", Operator: "NotIn", Values: []string{d.pick("ssd", "")}},
		{Key: "disk", Operator: corev1.NodeSelectorOperator(d.pick("Exists", "DoesNotExist"))},
		{Key: "rank", Operator: corev1.NodeSelectorOperator(d.pick("Gt", "Lt")), Values: []string{"4"}},
	}
	return all[d.IntN(len(all))]
}

func (d dice) topologyKey() string {
	return d.pick(corev1.LabelHostname, corev1.LabelTopologyZone, "rack")
}

// selector often selects the pod's own app, as most real ones do.
func (d dice) selector(own string) *metav1.LabelSelector {
	among := func(key string, operator metav1.LabelSelectorOperator, values ...string) *metav1.LabelSelector {
		return &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{{Key: key, Operator: operator, Values: values}}}
	}
	all := []*metav1.LabelSelector{App(own), App(own), App(own), App(own), App(own), App(d.app()), App(d.app()), App(d.app()),
		among("app", "In", d.app(), d.app()), among("app", "NotIn", d.app(), d.app()), among("version", "Exists"), {}, nil}
	return all[d.IntN(len(all))]
}

func (d dice) term(own string) corev1.PodAffinityTerm {
	term := corev1.PodAffinityTerm{TopologyKey: d.topologyKey(), LabelSelector: d.selector(own)}
	switch d.IntN(8) {
	case 0:
		term.NamespaceSelector = &metav1.LabelSelector{}
	case 1:
		term.NamespaceSelector = &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: d.pick("a", "b")}}
	case 2:
		term.Namespaces = []string{d.pick("a", "b")}
	}
	if term.LabelSelector != nil && len(term.LabelSelector.MatchLabels) > 0 && d.oneIn(3) {
		*[]*[]string{&term.MatchLabelKeys, &term.MismatchLabelKeys}[d.IntN(2)] = []string{"version"}
	}
	return term
}

func (d dice) spread(own, key string) Edit {
	policy := func() *corev1.NodeInclusionPolicy {
		return []*corev1.NodeInclusionPolicy{nil, new(corev1.NodeInclusionPolicyHonor), new(corev1.NodeInclusionPolicyIgnore)}[d.IntN(3)]
	}
	constraint := corev1.TopologySpreadConstraint{MaxSkew: int32(1 + d.IntN(2)), TopologyKey: key, WhenUnsatisfiable: corev1.DoNotSchedule,
		LabelSelector: d.selector(own), NodeAffinityPolicy: policy(), NodeTaintsPolicy: policy()}
	if d.oneIn(5) {
		constraint.WhenUnsatisfiable = corev1.ScheduleAnyway
	} else if d.oneIn(4) {
		constraint.MinDomains = new(int32(2 + d.IntN(4)))
	}
	if constraint.LabelSelector != nil && len(constraint.LabelSelector.MatchExpressions) == 0 && d.oneIn(3) {
		constraint.MatchLabelKeys = []string{"version"}
	}
	return Spread(constraint)
}

func (d dice) rules() []Edit {
	second := Pod("", "", Requests("cpu", d.pick("300m", "2500m"))).Spec.Containers[0]
	second.Name = "second"
	if d.oneIn(2) {
		second.RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
	}
	toleration := []corev1.Toleration{{Operator: "Exists"}, {Key: "spare", Operator: "Exists", Effect: d.effect()},
		{Key: "spare", Value: d.pick("yes", "")}}[d.IntN(3)]
	named, app := d.nodeName(), d.app()
	edits := []Edit{Requests("cpu", d.pick("0", "100m", "500m", "1", "1500m")), Requests("memory", d.pick("1", "500M", "1Gi")), Label("app", app)}
	for _, edit := range []Edit{
		Requests("test.io/gpu", "1"),
		NodeSelector("disk", d.pick("ssd", "hdd", "")),
		NodeAffinity(d.requirement()),
		NodeAffinity(d.requirement(), d.requirement()),
		HostPort(d.pick("", "10.0.0.1", "10.0.0.2"), int32(80+d.IntN(2))),
		Label("version", "1"),
		Label("version", "2"),
		Owner("ReplicaSet", app),
		Prefers(int32(1+d.IntN(100)), corev1.LabelTopologyZone, d.zone()),
		func(pod *corev1.Pod) {
			Avoids(app, "rack")(pod)
			Joins("db", corev1.LabelTopologyZone)(pod)
			Softly(pod)
		},
		AntiAffinity(d.term(app)),
		Affinity(d.term(app)),
		Affinity(d.term(app)),
		d.spread(app, corev1.LabelTopologyZone),
		d.spread(app, d.pick("rack", corev1.LabelHostname)),
		Claim(fmt.Sprint("disk", d.IntN(6))),
		func(pod *corev1.Pod) { pod.Spec.InitContainers = []corev1.Container{second} },
		func(pod *corev1.Pod) { pod.Spec.Tolerations = []corev1.Toleration{toleration} },
		func(pod *corev1.Pod) {
			if affinity := pod.Spec.Affinity; affinity != nil && affinity.NodeAffinity != nil &&
				affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution != nil {
				affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms[0].MatchFields =
					[]corev1.NodeSelectorRequirement{{Key: "metadata.name", Operator: "NotIn", Values: []string{named}}}
			}
		},
	} {
		if d.oneIn(5) {
			edits = append(edits, edit)
		}
	}
	return edits
}

func (d dice) build(c *cluster) {
	for i := range randomNodes {
		name := fmt.Sprint("n", i)
		c.create(d.node(name), &storagev1.CSINode{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: storagev1.CSINodeSpec{
			Drivers: []storagev1.CSINodeDriver{{Name: "disk.test", NodeID: name, Allocatable: &storagev1.VolumeNodeResources{Count: new(int32(1 + d.IntN(2)))}}}}})
	}
	for _, namespace := range []string{"a", "b"} {
		for i := range 6 {
			claim, volume := BoundVolume(namespace, fmt.Sprint("disk", i), corev1.LabelTopologyZone, d.zone())
			if d.oneIn(3) {
				volume.Spec.NodeAffinity, volume.Labels = nil, map[string]string{corev1.LabelTopologyZone: d.zone() + "__" + d.zone()}
			}
			if d.oneIn(4) {
				claim.Spec.AccessModes[0] = corev1.ReadWriteOncePod
			}
			c.create(claim, volume)
		}
		c.add(1, namespace, Foreign(d.nodeName()), Requests("cpu", "100m"), Avoids(d.app(), corev1.LabelTopologyZone))
		c.add(1, namespace, Foreign(d.nodeName()), Requests("cpu", "100m"), HostPort("", 80))
	}
}

const noGrantReturned = "fairfill_kubernetes_returned_grants_total 0\n"

var seeds = flag.Uint64("seeds", 3, "How many seeds the test of random pods tries")

// step makes one change, so that the bindings which follow are few enough to be put in order.
func (d dice) step(c *cluster, number int) {
	running := c.find(takesRoom, func(pod *corev1.Pod) bool { return pod.Spec.SchedulerName == "fairfill" })
	switch action := d.IntN(20); {
	case action < 10 || len(running) == 0:
		common := []Edit{Owner("Job", fmt.Sprint("job", number)), Label("step", fmt.Sprint(number)), lingers}
		c.add(1+d.IntN(4), d.pick("a", "b"), append(common, d.rules()...)...)
	case action < 12:
		pod := running[d.IntN(len(running))]
		check(c.t, c.api.CoreV1().Pods(pod.Namespace).Delete(c.t.Context(), pod.Name, *metav1.NewDeleteOptions(3600)))
	case action < 13:
		pod := running[d.IntN(len(running))]
		patch := fmt.Appendf(nil, `{"metadata": {"labels": {"app": %q}}}`, d.app())
		Must(c.api.CoreV1().Pods(pod.Namespace).Patch(c.t.Context(), pod.Name, types.MergePatchType, patch, metav1.PatchOptions{}))
	case action < 15:
		c.finish(running[d.IntN(len(running))])
	default:
		c.remove(running[d.IntN(len(running))])
	}
}

// Both ways: no pod is bound where the filters refuse it, and none is left waiting that they allow somewhere.
func TestRandomPodsGoJustWhereKubeSchedulersFiltersAllow(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c, d := newCluster(t), dice{rand.New(rand.NewPCG(seed, 0))}
			// A reservation leaves room idle on purpose.
			c.restartService("--hold-back-after=off", "--policy="+[]string{"rps-dsf", "pack", "drf"}[seed%3])
			d.build(c)
			adapter := c.startAdapter()
			checkNoPodWaitsInVain := c.checkerOfWaitingPods(c.newFilters())
			for number := range 240 {
				d.step(c, number)
				Eventually(t, func() error { return errors.Join(checkNoPodWaitsInVain(), c.checkTasks()) })
			}
			c.checkBindings()
			check(t, adapter.serves("/metrics", noGrantReturned))
			t.Logf("%d pods are left waiting", len(c.find(waits)))
		})
	}
}

func (c *cluster) checkerOfWaitingPods(f *filters) func() error {
	for _, node := range Must(c.api.CoreV1().Nodes().List(c.t.Context(), metav1.ListOptions{})).Items {
		f.nodes[node.Name] = &node
	}
	return func() error {
		clear(f.pods)
		for _, pod := range c.find() {
			f.pods[pod.UID] = pod
		}
		tried := sets.Set[string]{} // The pods of one step are alike.
		for _, pod := range f.pods {
			if !waits(pod) || tried.Has(pod.Labels["step"]) {
				continue
			}
			tried.Insert(pod.Labels["step"])
			refusalOf := f.refusals(pod)
			for name, node := range f.nodes {
				// A cordoned node is closed even to a pod that tolerates that.
				if !node.Spec.Unschedulable && refusalOf(name) == "" {
					return fmt.Errorf("%s/%s could run on %s, but says %q; it has %v and %v",
						pod.Namespace, pod.Name, name, scheduling(pod).Message, pod.Spec.Affinity, pod.Spec.TopologySpreadConstraints)
				}
			}
		}
		return nil
	}
}
