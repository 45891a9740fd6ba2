package controller_test

import (
	"fmt"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

var oneGPU = Requests(GPU, "1")

func onNode(name string) Edit { return NodeSelector(corev1.LabelHostname, name) }
func boundTo(name string) Edit {
	return func(pod *corev1.Pod) { pod.Spec.NodeName = name }
}

// expectCapacity waits until the server has that much of the resource, or with "" none.
func (w *world) expectCapacity(server, resource, amount string) {
	w.t.Helper()
	testbed.Eventually(w.t, func() error {
		for _, status := range testbed.Must(w.client.AllServers(w.t.Context())).Items {
			if status.Server.Name == server && status.Server.Capacity[resource] == amount {
				return nil
			}
		}
		return fmt.Errorf("%s does not have %q of %s", server, amount, resource)
	})
}

// expectCalm waits as expect does, and fails if a reallocation then revokes anything.
func (w *world) expectCalm(a, b int) {
	w.t.Helper()
	w.expect(a, b)
	if revoked := w.reallocate(false); revoked != 0 {
		w.t.Fatalf("%d tasks were revoked", revoked)
	}
	w.expectEvictions(0)
}

func (w *world) expectRevocable(count int) {
	w.t.Helper()
	testbed.Eventually(w.t, func() error {
		if revoked := w.reallocate(true); revoked != count {
			return fmt.Errorf("%d tasks would be revoked, not %d", revoked, count)
		}
		return nil
	})
}

func TestANodeThatLosesItsGPUsIsClosedForThemAndNoMore(t *testing.T) {
	for name, each := range map[string]struct {
		node *corev1.Node
		left string
	}{
		"some":     {WithGPUs(Node("n0", 8), 1), "1"},
		"all":      {WithGPUs(Node("n0", 8), 0), ""},
		"unlisted": {Node("n0", 8), ""},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.put(WithGPUs(Node("n0", 8), 4), WithGPUs(Node("n1", 4), 4))
			w.add(3, "a", oneGPU, boundTo("n0"))
			w.add(1, "a", oneGPU, boundTo("n1"))
			w.start()
			w.expect(4, 0)
			w.put(each.node)
			w.expectCapacity("n0", GPU, each.left)
			w.add(1, "b", oneGPU, onNode("n0"))
			w.add(1, "b", onNode("n0"))
			w.expectCalm(4, 1)
			w.start()
			w.expectCalm(4, 1)
			w.service.Crash(true)
			w.expectCalm(4, 1)

			w.put(WithGPUs(Node("n0", 8), 4))
			w.expect(4, 2)
			w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 2 })
			w.add(1, "b", oneGPU, onNode("n0"))
			w.expectRevocable(1)
		})
	}
}

// dippedWorld has a hold 6 of 16 GPUs, and b want a third pod, with which it would hold half of the
// CPUs. Then the 8 idle GPUs of n1 read 0. Without them a has the greater share, and must yield.
func dippedWorld(t *testing.T, dipLimit time.Duration) *world {
	w := newWorld(t)
	w.dipLimit = dipLimit
	w.put(WithGPUs(Node("n0", 8), 8), WithGPUs(Node("n1", 4), 8))
	w.add(3, "a", Requests(GPU, "2"), onNode("n0"))
	w.start()
	w.expect(3, 0)
	w.add(3, "b", oneGPU, Requests("cpu", "2"), onNode("n0"))
	w.expectCalm(3, 2)
	w.put(WithGPUs(Node("n1", 4), 0))
	w.expectCapacity("n1", GPU, "")
	return w
}

func TestADipLeavesTheSharesAsTheyWere(t *testing.T) {
	w := dippedWorld(t, time.Hour)
	w.expectCalm(3, 2)
	w.start()
	w.expectCalm(3, 2)
	// The stand-in is not counted among the nodes.
	w.add(1, "b", Requests("cpu", "5"))
	w.expectCount(1, says("nodes: 1 too small, 1 full; insufficient cpu"))
	w.remove(Node("n1", 4))
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 1 })
}

func TestALossThatLastsChangesTheShares(t *testing.T) {
	w := dippedWorld(t, time.Second)
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 2 })
	w.expectRevocable(1)
}

func TestGPUsThatNoNodeListsStillCountForTheirQueue(t *testing.T) {
	w := newWorld(t)
	w.put(WithGPUs(Node("n0", 8), 4), Namespace("a", "fairfill/guarantee", GPU+"=4", "fairfill/limit", GPU+"=4"))
	w.add(4, "a", oneGPU, Requests("cpu", "2"), boundTo("n0"))
	w.add(4, "b")
	w.start()
	w.expectCalm(4, 0)
	w.put(Node("n0", 8))
	w.expectCapacity("n0", GPU, "")
	w.expectCalm(4, 0)
	w.start()
	w.expectCalm(4, 0)
	w.add(1, "a", oneGPU)
	w.expectCount(1, says("the limit of the queue"), hasReason("Blocked"))
}

func TestGPUsThatComeBackGoToWhoeverHasLeast(t *testing.T) {
	w := newWorld(t)
	w.put(WithGPUs(Node("n0", 8), 0))
	w.add(1, "a", oneGPU, boundTo("n0"))
	w.add(1, "a", oneGPU)
	w.add(1, "b", oneGPU)
	w.start()
	w.expectCount(2, says("no node has any"))
	w.put(WithGPUs(Node("n0", 8), 2))
	w.expectCalm(1, 1)
}

func TestADipSetsNoJobAgainstAnotherOfItsNamespace(t *testing.T) {
	w := newWorld(t)
	w.put(WithGPUs(Node("n0", 8), 4), WithGPUs(Node("n1", 8), 4))
	for _, name := range []string{"n0", "n1"} {
		w.add(4, "a", oneGPU, Owner("Job", name), boundTo(name))
		w.add(4, "a", oneGPU, Owner("Job", name))
	}
	w.start()
	w.expectCalm(8, 0)
	w.put(WithGPUs(Node("n0", 8), 0))
	w.expectCapacity("n0", GPU, "")
	w.expectCalm(8, 0)
}

func TestOnlyThePodsOfANodeThatStaysOverfullStayProtected(t *testing.T) {
	w := newWorld(t)
	w.dipLimit = time.Second
	w.put(WithGPUs(Node("n0", 8), 2), WithGPUs(Node("n1", 8), 4))
	w.add(2, "a", oneGPU, boundTo("n0"))
	w.add(4, "a", oneGPU, boundTo("n1"))
	w.start()
	w.expect(6, 0)
	w.put(WithGPUs(Node("n1", 8), 3))
	w.expectCapacity("n1", GPU, "3")
	w.add(6, "b", oneGPU)
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Frameworks == 3 })
	w.expect(6, 0)
	w.reallocate(false)
	w.expectCount(2, isLeaving, func(pod *corev1.Pod) bool { return pod.Spec.NodeName == "n0" })
	w.expectEvictions(2)
}

func TestOtherSchedulersPodsThatOverfillANodeEvictNothing(t *testing.T) {
	w := newWorld(t, 4)
	w.add(4, "a")
	w.start()
	w.expect(4, 0)
	w.add(2, "b", Foreign("n0"))
	w.expectCalm(4, 2)
}

func TestNothingIsRevokedForAnOverfullServerEvenWhileTheAdapterIsAway(t *testing.T) {
	w := newWorld(t, 4)
	w.add(4, "a")
	w.start()
	w.expect(4, 0)
	w.stop()
	server := testbed.Must(w.client.AllServers(t.Context())).Items[0].Server
	server.Capacity["cpu"] = "2"
	testbed.Must(w.client.Apply(t.Context(), &fairfillv1.ApplyRequest{Servers: []*fairfillv1.Server{server}}))
	if revoked := w.reallocate(false); revoked != 0 {
		t.Fatalf("%d tasks were revoked", revoked)
	}
	w.put(Node("n0", 2))
	w.start()
	w.expectSummary(noneRevoked)
	w.expectCalm(4, 0)
}

func TestARevocationFromBeforeANodeShrankIsTakenBack(t *testing.T) {
	w := unfairWorld(t)
	w.stop()
	w.reallocate(false)
	w.put(Node("n0", 2))
	w.start()
	w.expectSummary(noneRevoked)
	w.expectCalm(4, 0)
}

func TestAResizeThatTheKubeletHasNotAcceptedEvictsNothing(t *testing.T) {
	for _, reason := range []string{"", corev1.PodReasonDeferred, corev1.PodReasonInfeasible} {
		t.Run(reason, func(t *testing.T) {
			w := newWorld(t, 4)
			w.add(1, "a", Requests("cpu", "2"))
			w.add(3, "b")
			w.start()
			w.expectCalm(1, 2)
			w.editAll(w.find(takesRoom)[:1], Resizing("4", "2", "2", reason))
			w.expectCalm(1, 2)
			w.start()
			w.expectCalm(1, 2)
		})
	}
}

func TestADeferredResizeKeepsTheRoomThatComesFree(t *testing.T) {
	w := newWorld(t, 4)
	w.add(1, "a", Requests("cpu", "2"))
	w.add(4, "b")
	w.start()
	w.expect(1, 2)
	running := w.find(takesRoom)
	w.editAll(running[:1], Resizing("4", "2", "2", corev1.PodReasonDeferred))
	w.remove(running[1])
	w.expect(1, 1)
	w.expectCount(2, says("1 full"))
	// In progress, a pod that shrinks holds its old size.
	w.editAll(running[:1], Resizing("1", "1", "3", ""))
	w.expect(1, 1)
	w.editAll(running[:1], Resizing("1", "1", "1", ""))
	w.expectCalm(1, 3)
}
