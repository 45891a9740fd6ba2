package tests

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func noneRevoked(summary *fairfillv1.GetSummaryResponse) bool { return summary.EvictingTasks == 0 }

func TestEvictionsKeepToADisruptionBudget(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4))
	c.startControllers()
	c.add(4, "a", Label("app", "web"), lingers)
	adapter := c.startAdapter()
	c.expect(4, 0)
	c.run("kubectl create pdb web -n a --selector=app=web --min-available=3")
	c.expectOutput("kubectl get pdb web -n a -o jsonpath={.status.disruptionsAllowed}", "1")
	c.add(4, "b")
	c.expectCount(4, says("does not fit"))

	if revoked := c.reallocate(false); revoked != 1 {
		t.Fatalf("%d tasks were revoked", revoked)
	}
	victims := c.expectCount(1, isLeaving)
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.EvictingTasks == 1 })
	c.expect(4, 0)
	c.expectOutput("kubectl describe pod -n a "+victims[0].Name, "DisruptionTarget", "by a reallocation of fairfill, to make room for b/pods, which has less than its fair share")
	c.remove(victims...)
	c.expect(3, 1)
	c.expectSummary(noneRevoked)

	c.run("kubectl delete pdb web -n a")
	c.expectRevocable(1)
	c.reallocate(false)
	c.remove(c.expectCount(1, isLeaving)...)
	c.expect(2, 2)
	check(t, adapter.serves("/metrics", `evictions_total{result="failed"} 0`))
	c.checkBindings()
}

func TestAnObserverMirrorsKubeSchedulerAndWritesNothing(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4))
	c.startKubeScheduler()
	c.add(4, "a", Foreign(""))
	c.expectCount(4, takesRoom)
	c.add(3, "b", Foreign(""))
	c.add(1, "b")
	// With the rights to bind and evict, so that it is not just RBAC that holds it back.
	adapter := c.startAdapter("--observe")
	c.expect(4, 0)
	if revoked := c.reallocate(true); revoked != 2 {
		t.Errorf("%d tasks would be revoked", revoked)
	}
	c.reallocate(false)
	c.expectSummary(noneRevoked)
	c.expect(4, 0)
	c.remove(c.find(in("a"))...)
	c.expect(0, 3)
	c.expectCount(1, waits, func(pod *corev1.Pod) bool { return len(pod.Status.Conditions) == 0 })
	for _, series := range []string{"bindings", "evictions"} {
		for _, result := range []string{"done", "failed"} {
			check(t, adapter.serves("/metrics", fmt.Sprintf("%s_total{result=%q} 0\n", series, result)))
		}
	}
	if events := c.run("kubectl get events -A --field-selector source=fairfill -o name"); strings.TrimSpace(events) != "" {
		t.Errorf("it recorded %s", events)
	}
}
