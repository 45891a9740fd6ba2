package tests

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"
	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func runsAtMost(limit string) Edit { return Annotation("fairfill/max-runtime", limit) }

// evictedAt is when a pod that is shutting down was told to, rounded down to a second.
func evictedAt(pod *corev1.Pod) time.Time {
	return pod.DeletionTimestamp.Add(-time.Duration(*pod.DeletionGracePeriodSeconds) * time.Second)
}

func (c *cluster) putWindow(name, queue string, start time.Time, servers ...string) {
	Must(c.client.Apply(c.t.Context(), &fairfillv1.ApplyRequest{Windows: []*fairfillv1.Window{{
		Name: name, Queue: queue, Servers: servers, StartTime: timestamppb.New(start), EndTime: timestamppb.New(start.Add(time.Hour)),
	}}}))
}

func TestAQueuesTimeLimitEvictsItsJobsAndSparesItsServices(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 5))
	c.run("kubectl annotate namespace a fairfill/queue=batch/a")
	c.apply(queueObject("batch", "{maxRuntime: 5s}"))
	estimate := Annotation("fairfill/expected-runtime", "2d")
	c.create(Pod("a", "service", Owner("ReplicaSet", "web")), Pod("a", "estimated", Owner("StatefulSet", "db"), estimate),
		Pod("a", "foreign", Foreign("n0"), estimate), Pod("a", "daemon", Owner("DaemonSet", "logs")),
		Pod("a", "greedy", runsAtMost("1d")), Pod("a", "mistyped", runsAtMost("1w")), Pod("a", "job-1", lingers))
	adapter := c.startAdapter()
	c.expectCount(5, takesRoom)
	c.create(Pod("a", "job-2", lingers))
	tasks := Must(c.client.AllTasks(t.Context(), "")).Items

	first := c.expectCount(1, named("job-1"), isLeaving)
	if ran := evictedAt(first[0]).Sub(scheduling(first[0]).LastTransitionTime.Time); ran < 4*time.Second {
		t.Errorf("it was evicted after %v", ran)
	}
	c.expectOutput("kubectl get events -n a --field-selector reason=TimeLimit", "pod/job-1", "has reached its time limit")
	c.expectCount(1, named("greedy"), isBlocked(`must not exceed 5s, which is the max_runtime of queue "batch"`))
	c.expectCount(1, named("mistyped"), isBlocked("fairfill/max-runtime: expected a duration"))
	// The pod holds its room while it shuts down, and the next of its framework still gets a turn.
	c.expect(5, 0)
	c.remove(first...)
	c.remove(c.expectCount(1, named("job-2"), isLeaving)...)
	c.expect(4, 0)
	for _, task := range Must(c.client.AllTasks(t.Context(), "")).Items {
		if task.Id > tasks[len(tasks)-1].Id || task.Eviction != nil {
			t.Errorf("a service's task was limited: %v", task)
		}
	}
	check(t, adapter.serves("/metrics", `evictions_total{result="done"} 2`))

	c.apply(queueObject("batch", "{maxRuntime: 2d}"))
	c.expectCount(1, named("greedy"), takesRoom)
	c.checkBindings()
}

func TestATimeLimitEndsAGangWhole(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 3))
	c.add(1, "a", Gang("g", "3"), lingers, runsAtMost("3s"))
	c.add(2, "a", Gang("g", "3"), lingers)
	c.startAdapter()
	gang := c.expectCount(3, isLeaving)
	c.add(3, "a", Gang("g", "3"))
	c.expectCount(3, says("1 full"))
	c.remove(gang...)
	c.expect(3, 0)
	c.expectSummary(noneRevoked)
}

func TestAPodsClockOutlastsItsTask(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4))
	c.run("kubectl annotate namespace a fairfill/max-runtime=15s")
	c.create(Pod("a", "plain", lingers), Pod("a", "greedy", lingers), Pod("b", "own", lingers, runsAtMost("15s")), Pod("b", "extended", runsAtMost("15s")))
	adapter := c.startAdapter(noLease)
	c.expect(2, 2)
	c.run("kubectl annotate --overwrite -n a pod/greedy fairfill/max-runtime=9d; kubectl annotate --overwrite -n b pod/extended fairfill/max-runtime=9d")
	adapter.Stop(syscall.SIGKILL)
	time.Sleep(12 * time.Second)
	c.crashService(true)
	restart := time.Now()
	adapter.Start()
	for _, pod := range c.expectCount(3, isLeaving) {
		if after := evictedAt(pod).Sub(restart); after >= 14*time.Second {
			t.Errorf("%s ran for another %v", pod.Name, after)
		}
	}
	c.remove(c.find(isLeaving)...)
	c.expect(0, 1)
	c.expectCount(1, named("extended"), takesRoom)
}

func TestADisruptionBudgetPutsOffATimeLimitOnlyWhileItRefuses(t *testing.T) {
	c := newClusterWithControllers(t)
	c.create(Node("n0", 1))
	c.run("kubectl create pdb web -n a --selector=app=web --min-available=1")
	c.add(1, "a", Label("app", "web"), runsAtMost("6s"))
	adapter := c.startAdapter()
	c.expectOutput("kubectl get events -n a --field-selector reason=TimeLimit,type=Warning", "past its time limit", "disruption budget")
	c.expect(1, 0)
	check(t, adapter.serves("/metrics", `evictions_total{result="failed"} 1`+"\n"))
	c.run("kubectl delete pdb web -n a")
	c.expect(0, 0)
}

func TestAWindowEvictsEachPodItsOwnGracePeriodAhead(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4))
	c.create(Pod("a", "slow", lingers, shutsDownIn(10)), Pod("a", "quick", lingers, shutsDownIn(1)), Pod("a", "foreign", Foreign("n0")))
	c.startAdapter()
	c.expect(3, 0)
	start := time.Now().Add(30 * time.Second)
	c.putWindow("firmware", "", start, "n0")
	c.create(Pod("b", "long", runsAtMost("1d")), Pod("b", "short", shutsDownIn(0), runsAtMost("2s")))
	c.expectCount(1, named("long"), says("1 closed by a window"))
	c.expectOutput("kubectl get events -n b --field-selector reason=TimeLimit", "pod/short")

	for _, pod := range c.expectCount(2, in("a"), isLeaving) {
		if spare := start.Sub(pod.DeletionTimestamp.Time); spare < 0 || spare > 17*time.Second {
			t.Errorf("%s is to be gone %v before the window", pod.Name, spare)
		}
	}
	c.expectOutput("kubectl get events -n a --field-selector reason=Window", "pod/slow", "pod/quick", "a window closes that node")
	// Pods that are stuck go on holding their room, also once their marks have run out.
	time.Sleep(time.Until(start) + time.Second)
	c.expect(3, 0)
	c.expectSummary(noneRevoked)
	Must(c.client.RemoveWindow(t.Context(), &fairfillv1.RemoveWindowRequest{Name: "firmware"}))
	c.expect(3, 1)
	c.checkBindings()
}

func TestAQueueThatAWindowBooksForStaysWithoutItsTerms(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 2))
	c.apply(queueObject("course", "{guarantee: {cpu: 1}}"))
	c.startAdapter()
	c.expectQueue("course", isThere)
	c.putWindow("lesson", "course", time.Now().Add(time.Hour))
	c.run("kubectl delete queue course")
	c.expectQueue("course", func(status *fairfillv1.QueueStatus) bool { return isThere(status) && len(status.Queue.Guarantee) == 0 })
	Must(c.client.RemoveWindow(t.Context(), &fairfillv1.RemoveWindowRequest{Name: "lesson"}))
	c.expectQueue("course", isGone)
}

func TestAQueueObjectWithAMistakeDoesNotYieldToANamespace(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 2))
	c.run("kubectl annotate namespace a fairfill/weight=7")
	c.apply(queueObject("a", "{weight: 2, maxRuntime: 7d}"))
	c.startAdapter()
	c.expectQueue("a", isThere)
	c.apply(queueObject("a", "{weight: 3, maxRuntime: 700d}"))
	c.expectOutput("kubectl get ffq -o wide", "spec.maxRuntime: expected at most 365d")
	queue := c.queue("a").Queue
	check(t, expectEqual([]string{queue.Weight, fmt.Sprint(queue.MaxRuntime.AsDuration())}, "[2 168h0m0s]"))
}

func TestEachWaveOfAJobThatIsAGangStartsWhole(t *testing.T) {
	c := newClusterWithControllers(t)
	c.create(Node("n0", 3), Node("n1", 1))
	c.startAdapter()
	c.submitJob("waves", `fairfill/gang: "true"`)
	c.expect(4, 0)
	// Of its last two completions, only one has room.
	c.run("kubectl cordon n0 n1")
	c.finish(c.find(in("a"))...)
	c.expectCount(2, in("a"), waits)
	c.expectOutput("kubectl get job waves -n a -o jsonpath={.status.succeeded}", "4")
	c.run("kubectl uncordon n1")
	c.expectCount(2, in("a"), says("nodes: 1 with room"))
	c.expectCalm(0, 0)
	c.run("kubectl uncordon n0")
	c.expect(2, 0)
}
