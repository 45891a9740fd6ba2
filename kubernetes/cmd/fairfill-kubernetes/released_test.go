// Deployments, manifests and dashboards depend on the names in this file, which release 0.2.0 has.
// A later release may add to them, but none may go or change its meaning.

package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/testpods"
	"fairfill/kubernetes/internal/translate"
)

func TestReleasedOptionsKeepTheirNamesTypesAndDefaults(t *testing.T) {
	for _, released := range []struct{ name, variable, kind, byDefault string }{
		{"address", "FAIRFILL_ADDRESS", "string", "127.0.0.1:7450"},
		{"token-file", "FAIRFILL_TOKEN_FILE", "string", ""},
		{"tls", "FAIRFILL_TLS", "bool", "false"},
		{"tls-ca", "FAIRFILL_TLS_CA", "string", ""},
		{"client-cert", "FAIRFILL_CLIENT_CERT", "string", ""},
		{"client-key", "FAIRFILL_CLIENT_KEY", "string", ""},
		{"kubeconfig", "", "string", ""},
		{"observe", "", "bool", "false"},
		// Replicas of two releases that took different Leases would both work during an upgrade.
		{"lease", "", "string", "fairfill-kubernetes"},
		{"http", "", "string", ""},
		{"version", "", "bool", "false"},
		{"help", "", "bool", "false"},
	} {
		t.Run(released.name, func(t *testing.T) {
			if released.variable != "" {
				t.Setenv(released.variable, "true")
			}
			flag := Must(parseOptions(nil)).flags.Lookup(released.name)
			if flag == nil || flag.Value.Type() != released.kind || flag.DefValue != released.byDefault {
				t.Fatalf("expected %+v, got %+v", released, flag)
			}
			if released.variable != "" && flag.Value.String() != "true" {
				t.Errorf("%s does not set it", released.variable)
			}
		})
	}
}

func TestTheReleasedVariableForATokenIsRead(t *testing.T) {
	t.Setenv("FAIRFILL_TOKEN_FILE", "")
	t.Setenv("FAIRFILL_TOKEN", "two words")
	if _, err := Must(parseOptions(nil)).connect(); err == nil || !strings.Contains(err.Error(), "token") {
		t.Errorf("a malformed token gave %v", err)
	}
}

func TestReleasedMetricsKeepTheirNamesTypesAndLabels(t *testing.T) {
	var present []string
	for _, family := range Must(prometheus.DefaultGatherer.Gather()) {
		for _, series := range family.Metric {
			line := family.GetName() + " " + family.GetType().String()
			for _, label := range series.Label {
				line += " " + label.GetName() + "=" + label.GetValue()
			}
			present = append(present, line)
		}
	}
	for _, released := range []string{
		"fairfill_kubernetes_leader GAUGE",
		"fairfill_kubernetes_connected GAUGE",
		"fairfill_kubernetes_waiting_pods GAUGE",
		"fairfill_kubernetes_bindings_total COUNTER result=done",
		"fairfill_kubernetes_bindings_total COUNTER result=failed",
		"fairfill_kubernetes_evictions_total COUNTER result=done",
		"fairfill_kubernetes_evictions_total COUNTER result=failed",
		"fairfill_kubernetes_returned_grants_total COUNTER",
		"fairfill_kubernetes_round_duration_seconds HISTOGRAM",
	} {
		if !slices.Contains(present, released) {
			t.Errorf("%s is gone", released)
		}
	}
}

func TestReleasedAnnotationsOfANamespaceSetItsQueue(t *testing.T) {
	queue, _, err := translate.Queue(testpods.Namespace("n",
		"fairfill/queue", "a/b", "fairfill/weight", "3", "fairfill/guarantee", "cpu=8,memory=1Gi", "fairfill/limit", "cpu=9"))
	got := fmt.Sprintln(queue.Name, queue.Weight, queue.Guarantee, queue.Limit, err)
	if got != "a/b 3 map[cpu:8 memory:1Gi] map[cpu:9] <nil>\n" {
		t.Errorf("the queue is %s", got)
	}
}

func TestReleasedLabelsAndAnnotationsOfAPodSetItsGang(t *testing.T) {
	const coschedulingMinimum, volcanoMinimum = "pod-group.scheduling.sigs.k8s.io/min-available", "scheduling.volcano.sh/group-min-member"
	expectGang := func(key string, pod *corev1.Pod) {
		group := translate.GroupOf(pod)
		if terms, err := translate.TermsOfMember(group, pod); group.Name != "g" || terms.Minimum != 3 {
			t.Errorf("%s gives the gang %+v of %d pods: %v", key, group, terms.Minimum, err)
		}
		for annotation := range pod.Annotations {
			if !translate.PodAnnotations.Has(annotation) {
				t.Errorf("the informer would drop %s", annotation)
			}
		}
	}
	for _, key := range []string{"scheduling.x-k8s.io/pod-group", "pod-group.scheduling.sigs.k8s.io", "pod-group.scheduling.sigs.k8s.io/name"} {
		expectGang(key, testpods.Pod("n", "p", testpods.Label(key, "g"), testpods.Label(coschedulingMinimum, "3")))
	}
	for _, key := range []string{"scheduling.volcano.sh/group-name", "scheduling.k8s.io/group-name"} {
		expectGang(key, testpods.Pod("n", "p", testpods.Annotation(key, "g"), testpods.Annotation(volcanoMinimum, "3")))
	}
}

// By this label an upgraded adapter knows the servers and frameworks that the last one left.
func TestTheReleasedLabelMarksWhatTheAdapterOwns(t *testing.T) {
	const label = "fairfill/kubernetes"
	if labels := translate.Server(inventory.NewCluster(), testpods.Node("node", 1)).Labels; labels[label] != "true" {
		t.Errorf("a node's server has the labels %v", labels)
	}
}
