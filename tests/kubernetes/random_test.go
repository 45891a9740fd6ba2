package tests

import (
	"fmt"
	"math/rand/v2"
	"testing"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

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

func (d dice) rules() []Edit {
	second := Pod("", "", Requests("cpu", d.pick("300m", "2500m"))).Spec.Containers[0]
	second.Name = "second"
	if d.oneIn(2) {
		second.RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
	}
	toleration := []corev1.Toleration{{Operator: "Exists"}, {Key: "spare", Operator: "Exists", Effect: d.effect()},
		{Key: "spare", Value: d.pick("yes", "")}}[d.IntN(3)]
	named, everywhere := d.nodeName(), d.oneIn(2)
	edits := []Edit{Requests("cpu", d.pick("0", "100m", "500m", "1", "1500m")), Requests("memory", d.pick("1", "500M", "1Gi")), Label("app", d.app())}
	for _, edit := range []Edit{
		Requests("test.io/gpu", "1"),
		NodeSelector("disk", d.pick("ssd", "hdd", "")),
		NodeAffinity(d.requirement()),
		NodeAffinity(d.requirement(), d.requirement()),
		HostPort(d.pick("", "10.0.0.1", "10.0.0.2"), int32(80+d.IntN(2))),
		Avoids(d.app(), corev1.LabelHostname),
		Claim(fmt.Sprint("disk", d.IntN(6))),
		func(pod *corev1.Pod) { pod.Spec.InitContainers = []corev1.Container{second} },
		func(pod *corev1.Pod) { pod.Spec.Tolerations = []corev1.Toleration{toleration} },
		func(pod *corev1.Pod) {
			if affinity := pod.Spec.Affinity; affinity != nil && affinity.NodeAffinity != nil {
				affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms[0].MatchFields =
					[]corev1.NodeSelectorRequirement{{Key: "metadata.name", Operator: "NotIn", Values: []string{named}}}
			}
		},
	} {
		if d.oneIn(5) {
			edits = append(edits, edit)
		}
	}
	return append(edits, func(pod *corev1.Pod) {
		if affinity := pod.Spec.Affinity; everywhere && affinity != nil && affinity.PodAntiAffinity != nil {
			affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution[0].NamespaceSelector = &metav1.LabelSelector{}
		}
	})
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

// Both ways: no pod is bound where the filters refuse it, and none is left waiting that they allow somewhere.
func TestRandomPodsGoJustWhereKubeSchedulersFiltersAllow(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c, d := newCluster(t), dice{rand.New(rand.NewPCG(seed, 0))}
			// A reservation leaves room idle on purpose.
			c.service.Arguments = append(c.service.Arguments, "--hold-back-after=off")
			c.crashService(false)
			d.build(c)
			c.startAdapter()
			for wave := range 3 {
				for _, pod := range c.find(takesRoom, func(pod *corev1.Pod) bool { return pod.Spec.SchedulerName == "fairfill" }) {
					if d.oneIn(2) {
						c.remove(pod)
					}
				}
				for job := range 40 {
					c.add(1+d.IntN(4), d.pick("a", "b"), append(d.rules(), Owner("Job", fmt.Sprint("job", wave, "-", job)))...)
				}
				Eventually(t, c.checkNoPodWaitsInVain(c.newFilters()))
			}
			Eventually(t, c.checkTasks)
			c.checkBindings()
			t.Logf("%d pods are left waiting", len(c.find(waits)))
		})
	}
}

func (c *cluster) checkNoPodWaitsInVain(f *filters) func() error {
	for _, node := range Must(c.api.CoreV1().Nodes().List(c.t.Context(), metav1.ListOptions{})).Items {
		f.nodes[node.Name] = &node
	}
	return func() error {
		clear(f.pods)
		for _, pod := range c.find() {
			f.pods[pod.UID] = pod
		}
		for _, pod := range f.pods {
			for name, node := range f.nodes {
				// A cordoned node is closed even to a pod that tolerates that.
				if waits(pod) && !node.Spec.Unschedulable && f.refusal(pod, name) == "" {
					return fmt.Errorf("%s/%s could run on %s, but says %q", pod.Namespace, pod.Name, name, scheduling(pod).Message)
				}
			}
		}
		return nil
	}
}
