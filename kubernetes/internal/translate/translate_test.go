package translate_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"fairfill/kubernetes/internal/inventory"
	. "fairfill/kubernetes/internal/testpods"
	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

var levels = translate.Levels{"net/spine", "net/block", "net/rack"}

func shapeOf(edits ...Edit) *translate.Shape {
	cluster, pod := inventory.NewCluster(), Pod("n", "p", edits...)
	cluster.SetNode("node", Node("node", 1))
	return translate.ManagedShape(cluster, inventory.NewPod(pod), translate.GroupOf(pod), levels)
}

func frameworkOf(edits ...Edit) *fairfillv1.Framework {
	return shapeOf(edits...).Framework("f", "q", nil)
}

func TestPodsShareAFrameworkOnlyWithTheSameOwnerAndShape(t *testing.T) {
	if shapeOf().Name != shapeOf(Label("index", "2"), Annotation("fairfill/queue", "other")).Name {
		t.Error("a label or an annotation changed the framework")
	}
	seen := map[string]int{}
	for i, edit := range []Edit{
		Label("plain", ""), Owner("Job", "a"), Owner("Job", "b"), Requests("cpu", "2"), NodeSelector("a", "b"), HostPort("", 80),
		HostPort("", 81), Avoids("web", corev1.LabelHostname), Gang("g", "2"),
		Avoids("db", corev1.LabelHostname), Joins("web", "zone"), Spreads("web", "zone"), Prefers(1, "a", "b"), Unsupported,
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

func TestNodeAffinityBecomesASelector(t *testing.T) {
	in := corev1.NodeSelectorRequirement{Key: "k", Operator: corev1.NodeSelectorOpIn, Values: []string{"a", "b"}}
	above := func(bound string) corev1.NodeSelectorRequirement {
		return corev1.NodeSelectorRequirement{Key: "k", Operator: corev1.NodeSelectorOpGt, Values: []string{bound}}
	}
	for expected, edits := range map[string][]Edit{
		"fairfill/kubernetes,x in (y),k in (a,b)":  {NodeSelector("x", "y"), NodeAffinity(in)},
		"fairfill/kubernetes,(k in (a,b) | k>1)":   {NodeAffinity(in, above("1"))},
		"fairfill/kubernetes,!fairfill/kubernetes": {NodeAffinity(above("one"))},
	} {
		if got := frameworkOf(edits...).Selector; got != expected {
			t.Errorf("%q, not %q", got, expected)
		}
	}
}

func TestPreferredTermsAreCombinedByWeight(t *testing.T) {
	got := strings.Join(frameworkOf(Prefers(5, "b", "1"), Prefers(10, "a", "1")).Prefer, "; ")
	if got != "b in (1),a in (1); a in (1); b in (1)" {
		t.Error(got)
	}
}

func TestHowLongAPodRuns(t *testing.T) {
	deadline := func(pod *corev1.Pod) { pod.Spec.ActiveDeadlineSeconds = new(int64(60)) }
	for expected, edits := range map[string][]Edit{
		"0s false ":                           {Owner("Job", "j")},
		"0s true ":                            {Owner("ReplicaSet", "r")},
		"1m0s false ":                         {deadline},
		"1h30m0s false ":                      {deadline, Annotation("fairfill/expected-runtime", "90m")},
		"0s false fairfill/expected-runtime:": {Annotation("fairfill/expected-runtime", "soon")},
	} {
		framework := frameworkOf(edits...)
		if got := fmt.Sprint(framework.ExpectedRuntime.AsDuration(), " ", framework.Endless, " ", shapeOf(edits...).Fault); !strings.HasPrefix(got, expected) {
			t.Errorf("%q, not %q", got, expected)
		}
	}
}

func TestEachAnnotationThatKeepsAJobTogether(t *testing.T) {
	const kueue, kai, volcano = "kueue.x-k8s.io/podset-", "kai.scheduler/", "volcano.sh/network-topology-"
	for _, each := range []struct {
		expected string
		edits    []Edit
	}{
		{"net/rack", []Edit{Annotation(kueue+"required-topology", "net/rack")}},
		{"net/spine? net/block?", []Edit{Annotation(kueue+"preferred-topology", "net/block")}},
		{"row?", []Edit{Annotation(kueue+"preferred-topology", "row")}},
		{"", []Edit{Annotation(kueue+"required-topology", "net/rack"), NodeSelector(corev1.LabelHostname, "chosen")}},
		{"net/spine net/block? net/rack?", []Edit{Annotation(kai+"topology-required-placement", "net/spine"), Annotation(kai+"topology-preferred-placement", "net/rack")}},
		{"net/block", []Edit{Annotation(volcano+"highest-tier", "2")}},
		{"net/spine? net/block? net/rack?", []Edit{Annotation(volcano+"mode", "soft")}},
		{`fairfill does not support a networkTopology with the tier "4"`, []Edit{Annotation(volcano+"highest-tier", "4")}},
		{"fairfill does not support the annotation " + kai + "segment-size", []Edit{Annotation(kai+"segment-size", "2")}},
		{"fairfill does not support the annotation " + kueue + "slice-required-topology", []Edit{Annotation(kueue+"slice-required-topology", "net/rack")}},
	} {
		var rules []string
		for _, rule := range frameworkOf(each.edits...).Topology {
			rules = append(rules, rule.Label+map[bool]string{true: "?"}[rule.Soft])
		}
		fault, _, _ := strings.Cut(shapeOf(each.edits...).Fault, ",")
		if got := strings.Join(rules, " ") + fault; got != each.expected {
			t.Errorf("%q, not %q", got, each.expected)
		}
	}
}

func TestAForecastIsWrittenAgainOnlyIfItHasMovedFar(t *testing.T) {
	now := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	causeOf := func(place int64, wait time.Duration) translate.Cause {
		return shapeOf().CauseOf(&fairfillv1.Explanation{PlaceInLine: place, ExpectedStartTime: timestamppb.New(now.Add(wait))}, 0)
	}
	text := causeOf(10, time.Hour).Text()
	if text != "the pod waits for its turn; place in line: 10; expected start: 2027-01-01T01:00:00Z" {
		t.Fatal(text)
	}
	shown := translate.ParseCause("Blocked", text).Forecast
	for cause, isClose := range map[translate.Cause]bool{
		causeOf(6, 70*time.Minute): true, causeOf(5, time.Hour): false, causeOf(10, 30*time.Minute): false,
	} {
		if cause.Forecast.IsCloseTo(shown, now) != isClose {
			t.Errorf("for %q, close is not %v", cause.Text(), isClose)
		}
	}
}

func TestANamespacesAnnotationsSetItsQueue(t *testing.T) {
	for expected, annotations := range map[string][]string{
		"n  map[] map[] 1 <nil>":                             nil,
		"a/b  map[] map[] 0 <nil>":                           {"fairfill/queue", " a/b "},
		"n 2 map[cpu:8] map[cpu:9 memory:1Gi] 3 <nil>":       {"fairfill/weight", "2", "fairfill/guarantee", "cpu=8", "fairfill/limit", "cpu = 9, memory=1Gi,"},
		"n  map[] map[] 2 fairfill/limit: expected":          {"fairfill/limit", "cpu: 8"},
		`n  map[] map[] 2 fairfill/limit: "cpu" is`:          {"fairfill/limit", "cpu=1,cpu=2"},
		"n  map[] map[] 2 fairfill/queue: expected":          {"fairfill/queue", "a//b"},
		"n  map[] map[] 3 <nil>":                             {"fairfill/preempt-within", "share"},
		"n  map[] map[] 2 fairfill/preempt-within: expected": {"fairfill/preempt-within", "always"},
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
		{native, spec{"parentCompositePodGroupName": "p"}, "scheduling.k8s.io 0 fairfill does not support parentCompositePodGroupName"},
		{Annotation("scheduling.k8s.io/group-name", "g"), spec{"subGroupPolicy": []any{spec{}}}, "scheduling.volcano.sh 0 fairfill does not support subGroupPolicy"},
		{native, nil, `scheduling.k8s.io 0 the PodGroup "g"`},
		{Label("scheduling.x-k8s.io/pod-group", "g"), spec{"minMember": int64(4)}, "scheduling.x-k8s.io 4 <nil>"},
		{Gang("g", "5"), nil, "scheduling.x-k8s.io 5 <nil>"},
		{Gang("g", "five"), nil, "scheduling.x-k8s.io 0 pod-group.scheduling.sigs.k8s.io/min-available: expected"},
		{Annotation("scheduling.k8s.io/group-name", "g"), spec{"minMember": int64(6)}, "scheduling.volcano.sh 6 <nil>"},
		{Annotation("scheduling.volcano.sh/group-min-member", "7"), nil, "scheduling.volcano.sh 7 <nil>"},
	} {
		pod := Pod("n", "p", each.edit)
		group := translate.GroupOf(pod)
		terms, err := translate.TermsOfMember(group, pod)
		if each.spec != nil {
			terms, err = translate.TermsOfObject(&unstructured.Unstructured{Object: spec{"spec": each.spec}}, levels)
		}
		if got := fmt.Sprintln(group.Source, terms.Minimum, err); !strings.HasPrefix(got, each.expected) {
			t.Errorf("%q, not %q", got, each.expected)
		}
	}
}
