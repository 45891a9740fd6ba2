package translate_test

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"fairfill/kubernetes/internal/filter"
	. "fairfill/kubernetes/internal/testpods"
	"fairfill/kubernetes/internal/translate"
)

func shapeOf(edits ...Edit) translate.Shape {
	cluster, pod := filter.NewCluster(), Pod("n", "p", edits...)
	cluster.SetNode("node", Node("node", 1))
	return translate.ManagedShape(cluster, filter.NewPod(pod), translate.GroupOf(pod))
}

func TestPodsShareAFrameworkOnlyWithTheSameOwnerAndShape(t *testing.T) {
	if shapeOf().Name != shapeOf(Label("index", "2"), Annotation("fairfill/queue", "other")).Name {
		t.Error("a label or an annotation changed the framework")
	}
	seen := map[string]int{}
	for i, edit := range []Edit{
		Label("plain", ""), Owner("Job", "a"), Owner("Job", "b"), Requests("cpu", "2"), NodeSelector("a", "b"), HostPort("", 80),
		HostPort("", 81), Avoids("web", corev1.LabelHostname), Gang("g", "2"),
		func(pod *corev1.Pod) { pod.Namespace = "m" },
		func(pod *corev1.Pod) { pod.Spec.Priority = new(int32(5)) },
		func(pod *corev1.Pod) { pod.Spec.Tolerations = []corev1.Toleration{{Key: "a"}} },
	} {
		name := shapeOf(edit).Name
		if other, twice := seen[name]; twice {
			t.Errorf("edits %d and %d both give %s", other, i, name)
		}
		seen[name] = i
	}
}

func TestASelectorIsExactOrTheShapeNeedsAList(t *testing.T) {
	in := corev1.NodeSelectorRequirement{Key: "k", Operator: corev1.NodeSelectorOpIn, Values: []string{"a", "b"}}
	above := corev1.NodeSelectorRequirement{Key: "k", Operator: corev1.NodeSelectorOpGt, Values: []string{"1"}}
	for expected, edits := range map[string][]Edit{
		"fairfill/kubernetes,x in (y),k in (a,b) false": {NodeSelector("x", "y"), NodeAffinity(in)},
		"fairfill/kubernetes,x in (y) true":             {NodeSelector("x", "y"), NodeAffinity(in, in)},
		"fairfill/kubernetes true":                      {NodeAffinity(above)},
	} {
		shape := shapeOf(edits...)
		if got := fmt.Sprint(shape.Framework("").Selector, " ", shape.NeedsList); got != expected {
			t.Errorf("%q, not %q", got, expected)
		}
	}
}

func TestANamespacesAnnotationsSetItsQueue(t *testing.T) {
	for expected, annotations := range map[string][]string{
		"n  map[] map[] 1 <nil>":                       nil,
		"a/b  map[] map[] 0 <nil>":                     {"fairfill/queue", " a/b "},
		"n 2 map[cpu:8] map[cpu:9 memory:1Gi] 2 <nil>": {"fairfill/weight", "2", "fairfill/guarantee", "cpu=8", "fairfill/limit", "cpu = 9, memory=1Gi,"},
		"n  map[] map[] 0 fairfill/limit: expected":    {"fairfill/limit", "cpu: 8"},
		`n  map[] map[] 0 fairfill/limit: "cpu" is`:    {"fairfill/limit", "cpu=1,cpu=2"},
		"n  map[] map[] 0 fairfill/queue: expected":    {"fairfill/queue", "a//b"},
	} {
		queue, authority, err := translate.Queue(Namespace("n", annotations...))
		if got := fmt.Sprintln(queue.Name, queue.Weight, queue.Guarantee, queue.Limit, authority, err); !strings.HasPrefix(got, expected) {
			t.Errorf("%q, not %q", got, expected)
		}
	}
}

func TestEachWayToStateAGangsMinimum(t *testing.T) {
	native := func(pod *corev1.Pod) { pod.Spec.SchedulingGroup = &corev1.PodSchedulingGroup{PodGroupName: new("g")} }
	type spec = map[string]any
	for _, each := range []struct {
		edit     Edit
		spec     spec
		expected string
	}{
		{native, spec{"schedulingPolicy": spec{"gang": spec{"minCount": int64(3)}}}, "scheduling.k8s.io 3 <nil>"},
		{native, spec{"schedulingPolicy": spec{"basic": spec{}}}, "scheduling.k8s.io 0 <nil>"},
		{native, spec{"schedulingConstraints": spec{}}, "scheduling.k8s.io 0 fairfill does not support schedulingConstraints"},
		{native, nil, `scheduling.k8s.io 0 the PodGroup "g"`},
		{Label("scheduling.x-k8s.io/pod-group", "g"), spec{"minMember": int64(4)}, "scheduling.x-k8s.io 4 <nil>"},
		{Gang("g", "5"), nil, "scheduling.x-k8s.io 5 <nil>"},
		{Gang("g", "five"), nil, "scheduling.x-k8s.io 0 pod-group.scheduling.sigs.k8s.io/min-available: expected"},
		{Annotation("scheduling.k8s.io/group-name", "g"), spec{"minMember": int64(6)}, "scheduling.volcano.sh 6 <nil>"},
		{Annotation("scheduling.volcano.sh/group-min-member", "7"), nil, "scheduling.volcano.sh 7 <nil>"},
	} {
		pod := Pod("n", "p", each.edit)
		var object *unstructured.Unstructured
		if each.spec != nil {
			object = &unstructured.Unstructured{Object: spec{"spec": each.spec}}
		}
		group := translate.GroupOf(pod)
		minimum, err := translate.Minimum(group, object, pod)
		if got := fmt.Sprintln(group.Source, minimum, err); !strings.HasPrefix(got, each.expected) {
			t.Errorf("%q, not %q", got, each.expected)
		}
	}
}
