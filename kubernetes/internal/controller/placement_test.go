package controller_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func TestNamespacesShareEquallyHoweverManyPodsOrPrioritiesTheyHave(t *testing.T) {
	w := newWorld(t, 50, 50)
	for i := range 30 {
		w.add(10, "a", Owner("Job", fmt.Sprint("job", i)), func(pod *corev1.Pod) { pod.Spec.Priority = new(int32(i)) })
	}
	w.add(60, "b")
	w.start()
	w.expect(50, 50)
	w.expectCount(50, func(pod *corev1.Pod) bool { return takesRoom(pod) && pod.Namespace == "a" && *pod.Spec.Priority >= 25 })
	w.expectCount(260, says("insufficient cpu"))
}

func TestRoomIsFreeOnlyOnceAPodIsGoneAndThenGoesToWhoeverHasLeast(t *testing.T) {
	w := newWorld(t, 4)
	w.add(8, "a")
	w.start()
	w.expect(4, 0)
	running := w.find(takesRoom)
	w.editAll(running[:1], terminate)
	w.add(4, "b")
	w.expectCount(8, says("does not fit"))
	w.expect(4, 0)
	w.remove(running[0])
	w.expect(3, 1)
	// A task whose pod ended unseen must not pass to that pod's sibling either.
	w.stop()
	w.editAll(running[1:2], succeed)
	w.start()
	w.expect(2, 2)
}

func TestOtherSchedulersPodsTakeRoomAndCountForTheirNamespace(t *testing.T) {
	w := newWorld(t, 6)
	w.add(2, "a", Foreign("n0"))
	w.add(5, "a", Foreign(""))
	w.add(5, "a")
	w.add(5, "b")
	w.start()
	w.expect(3, 3)
}

func TestNodesComeChangeAndGo(t *testing.T) {
	w := newWorld(t)
	node := Node("n0", 2)
	node.Spec.Unschedulable = true
	w.put(node)
	w.add(3, "a")
	w.start()
	w.expectCount(3, says("1 cordoned or not ready"))
	w.put(Node("n0", 2))
	w.expect(2, 0)
	w.remove(node)
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 0 && s.Tasks == 0 })
	w.put(Node("n0", 3))
	w.expect(3, 0)
}

func TestWhatOthersChangeInFairfilldIsPutBackAndWhatTheyAddIsLeft(t *testing.T) {
	w := newWorld(t, 2)
	testbed.Must(w.client.Apply(t.Context(), &fairfillv1.ApplyRequest{
		Servers:    []*fairfillv1.Server{{Name: "no-node", Capacity: map[string]string{"cpu": "9", "pods": "9"}}},
		Frameworks: []*fairfillv1.Framework{{Name: "no-pods", Demand: map[string]string{"tape": "1"}}}}))
	w.add(3, "a")
	w.start()
	w.expect(2, 0)
	testbed.Must(w.client.Drain(t.Context(), &fairfillv1.DrainRequest{Server: "n0"}))
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.DrainingServers == 0 })
	testbed.Must(w.client.RemoveServer(t.Context(), &fairfillv1.RemoveServerRequest{Name: "n0", Force: true}))
	w.expect(2, 0)
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 2 && s.Frameworks == 2 })
	w.expectEvictions(0)
}

func TestPortsVolumesAndGatesHoldPodsUntilTheyChange(t *testing.T) {
	w := newWorld(t, 9, 9, 9)
	claim, volume := BoundVolume("b", "disk", corev1.LabelHostname, "n2")
	w.add(2, "a", Owner("Job", "one"), HostPort("", 80))
	w.add(2, "a", Owner("Job", "two"), HostPort("", 80))
	w.add(1, "b", Claim("disk"))
	w.add(1, "b", Unsupported)
	w.add(1, "b", func(pod *corev1.Pod) { pod.Spec.SchedulingGates = make([]corev1.PodSchedulingGate, 1) })
	w.start()
	w.expect(3, 0)
	w.expectCount(1, says("3 with the pod's host port in use"))
	w.expectCount(1, says("does not support the annotation gpu-fraction"))
	w.put(claim, volume)
	w.remove(w.find(takesRoom)[0])
	w.expect(3, 1)
	w.expectCount(1, func(pod *corev1.Pod) bool { return len(pod.Spec.Volumes) > 0 && pod.Spec.NodeName == "n2" })
	w.editAll(w.find(func(*corev1.Pod) bool { return true }), func(pod *corev1.Pod) { pod.Spec.SchedulingGates = nil })
	w.expect(3, 2)
}

func TestAPodWhoseBindingFailsLeavesItsRoomToOthers(t *testing.T) {
	w := newWorld(t, 1)
	w.admitBinding = func(pod *corev1.Pod) error {
		if pod.Namespace == "a" {
			return errors.New("a webhook said no")
		}
		return nil
	}
	w.add(1, "a")
	w.start()
	w.expectCount(1, says("a webhook said no"))
	w.add(1, "b")
	w.expect(0, 1)
	w.locked(func() { w.admitBinding = func(*corev1.Pod) error { return nil } })
	w.remove(w.find(takesRoom)[0])
	w.expect(1, 0)
}

func TestWhatFairfilldRefusesHoldsUpNothingElse(t *testing.T) {
	w := newWorld(t, 9)
	tolerant := func(pod *corev1.Pod) {
		for i := range 65 {
			pod.Spec.Tolerations = append(pod.Spec.Tolerations, corev1.Toleration{Key: fmt.Sprint("k", i)})
		}
	}
	w.put(Namespace("b", "fairfill/weight", "heavy"))
	w.add(1, "a", tolerant)
	w.add(1, "a", tolerant, func(pod *corev1.Pod) { pod.Spec.NodeName = "n0" })
	w.add(1, "a")
	w.add(1, "b")
	w.start()
	w.expect(2, 1)
	w.expectCount(1, says("fairfilld refused the pod: tolerations"))
	w.locked(func() {
		if len(w.warnings) != 1 || !strings.HasPrefix(w.warnings[0], "b: weight") {
			t.Errorf("the warnings are %q", w.warnings)
		}
	})
}

func TestAnnotationsSetTheQueueAndAMistakeKeepsItsLimit(t *testing.T) {
	w := newWorld(t, 9)
	w.put(Namespace("a", "fairfill/limit", "cpu=2"))
	w.add(5, "a")
	w.start()
	w.expectCount(3, says(`the limit of the queue "a"`))
	w.put(Namespace("a", "fairfill/limit", "cpu:4"))
	w.expect(2, 0)
	w.put(Namespace("b", "fairfill/queue", "team", "fairfill/limit", "cpu=3"), Namespace("a", "fairfill/queue", "team"))
	w.expect(3, 0)
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Queues == 1 })
}

func TestAQueueGoesWithTheNamespaceThatSetItsTerms(t *testing.T) {
	w := newWorld(t, 2)
	setting, naming := Namespace("a", "fairfill/queue", "set", "fairfill/guarantee", "cpu=1"), Namespace("b", "fairfill/queue", "named")
	w.put(setting, naming)
	w.start()
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Queues == 2 })
	w.remove(naming)
	w.remove(setting)
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Queues == 1 })
	if left := testbed.Must(w.client.AllQueues(t.Context())).Items[0].Queue.Name; left != "named" {
		t.Errorf("the queue %q is left", left)
	}
}

func TestAQueueThatIsOnlyNamedKeepsItsControlsOverPreemption(t *testing.T) {
	w := newWorld(t, 2)
	none := fairfillv1.PreemptWithin_PREEMPT_WITHIN_NONE
	testbed.Must(w.client.Apply(t.Context(), &fairfillv1.ApplyRequest{Queues: []*fairfillv1.Queue{{Name: "team", Priority: 3, PreemptWithin: none}}}))
	w.put(Namespace("a", "fairfill/queue", "team"))
	w.add(2, "a")
	w.start()
	w.expect(2, 0)
	for _, status := range testbed.Must(w.client.AllQueues(t.Context())).Items {
		if queue := status.Queue; queue.Name == "team" && queue.Priority == 3 && queue.PreemptWithin == none {
			return
		}
	}
	t.Error("the queue has lost its priority or its preempt_within")
}

func TestItConvergesWhateverCrashes(t *testing.T) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(t, 4, 6, 8)
			random, refusals := rand.New(rand.NewPCG(seed, 0)), rand.New(rand.NewPCG(seed, 1))
			w.admitBinding = func(*corev1.Pod) error { return []error{errors.New("refused"), nil, nil, nil, nil}[refusals.IntN(5)] }
			w.admitEviction = w.admitBinding
			w.start()
			for step := range 200 {
				namespace, pods := []string{"a", "b"}[random.IntN(2)], w.find(func(*corev1.Pod) bool { return true })
				switch action := random.IntN(40); {
				case action < 2:
					w.start()
				case action < 4:
					w.service.Crash(action == 2)
					w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 3 })
				case action < 8:
					w.reallocate(false)
				case action < 11:
					w.add(3, namespace, Gang(fmt.Sprint("g", step), "3"))
				case action < 20 || len(pods) == 0:
					w.add(2, namespace, Requests("cpu", fmt.Sprint(1+random.IntN(3))))
				case action < 26:
					w.editAll(pods[random.IntN(len(pods)):][:1], []Edit{terminate, succeed}[action%2])
				default:
					w.remove(pods[random.IntN(len(pods))])
				}
				time.Sleep(10 * time.Millisecond)
			}
			testbed.Eventually(t, w.checkTasks)
			for _, pod := range w.find(func(*corev1.Pod) bool { return true }) {
				w.remove(pod)
			}
			w.locked(func() { w.admitBinding = func(*corev1.Pod) error { return nil } })
			w.add(20, "a")
			w.expect(18, 0)
			w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Frameworks == 1 })
		})
	}
}

func TestTheResourceNamesOfPodsThatEndGoToOthersAtOnce(t *testing.T) {
	w := newWorld(t)
	node := Node("n0", 99)
	for i := range 70 {
		name := corev1.ResourceName(fmt.Sprint("plugin.test/device-", i))
		node.Status.Allocatable[name] = resource.MustParse("1")
		w.add(1, "a", Requests(name, "1"))
	}
	w.put(node)
	w.start()
	w.expect(57, 0) // Of the 60 names, three are for pods, CPUs and memory.
	running := w.find(takesRoom)
	w.locked(func() {
		for _, pod := range running {
			w.edit(pod.Name, succeed)
		}
	})
	began := time.Now()
	if w.expect(13, 0); time.Since(began) > 30*time.Second {
		t.Error("the node was left refused until its pause had ended")
	}
}
