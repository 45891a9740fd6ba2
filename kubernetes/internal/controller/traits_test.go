package controller_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func (w *world) taskIDsOn(server string) (ids []uint64) {
	for _, task := range testbed.Must(w.client.ListTasks(w.t.Context(), &fairfillv1.ListTasksRequest{Server: server})).Tasks {
		ids = append(ids, task.Id)
	}
	return ids
}

func isOn(node string) func(*corev1.Pod) bool {
	return func(pod *corev1.Pod) bool { return pod.Spec.NodeName == node }
}

func TestANewRuleSelectsRunningPodsWithoutReplacingTheirTasks(t *testing.T) {
	w := newWorld(t, 9)
	w.add(2, "a", Label("app", "web"))
	w.start()
	w.expect(2, 0)
	before := w.taskIDsOn("n0")
	w.add(1, "a", Avoids("web", corev1.LabelHostname))
	w.remove(w.expectCount(1, says("1 closed by anti-affinity"))[0])
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Frameworks == 1 })
	if now := w.taskIDsOn("n0"); !slices.Equal(now, before) {
		t.Errorf("the tasks %v have become %v", before, now)
	}
}

func TestARuleTellsApartThePodsOfOneFramework(t *testing.T) {
	w := newWorld(t, 2, 2)
	w.add(1, "a", Label("app", "web"), boundTo("n0"))
	w.add(1, "a", Label("app", "db"), boundTo("n1"))
	w.start()
	w.expect(2, 0)
	w.add(2, "a", Avoids("web", corev1.LabelHostname))
	w.expectCount(2, isOn("n1"))
	w.start()
	w.expect(3, 0)
	w.editAll(w.find(isOn("n0")), Label("app", "retired"))
	w.expect(4, 0)
}

func TestARuleFollowsTheLabelsOfNamespaces(t *testing.T) {
	w := newWorld(t, 9)
	w.add(1, "b", Label("app", "db"), Foreign("n0"))
	w.add(1, "a", Affinity(corev1.PodAffinityTerm{TopologyKey: corev1.LabelHostname, LabelSelector: App("db"), NamespaceSelector: App("shop")}))
	w.start()
	w.expectCount(1, says("1 closed by the pod's affinity"))
	shop := Namespace("b")
	shop.Labels = App("shop").MatchLabels
	w.put(shop)
	w.expect(1, 1)
}

func TestARunningPodWithMorePortsThanRulesStillHoldsThem(t *testing.T) {
	w := newWorld(t, 9)
	w.add(1, "b", Foreign("n0"), func(pod *corev1.Pod) {
		for port := range int32(100) {
			pod.Spec.Containers[0].Ports = append(pod.Spec.Containers[0].Ports, corev1.ContainerPort{HostPort: 1000 + port})
		}
	})
	w.add(1, "a", HostPort("", 1099))
	w.start()
	w.expectCount(1, says("host port in use"))
	w.expect(0, 1)
}

func TestAnotherNamespacesManySelectorsNeitherBlockPodsNorDisplaceTheirRules(t *testing.T) {
	w := newWorld(t, 9, 9)
	for i := range 300 {
		everyPod := &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{{Key: fmt.Sprint("k", i), Operator: "DoesNotExist"}}}
		w.add(1, "b", Requests("cpu", "99"), AntiAffinity(corev1.PodAffinityTerm{
			TopologyKey: "zone", LabelSelector: everyPod, NamespaceSelector: &metav1.LabelSelector{}}))
	}
	w.add(3, "a", Label("app", "db"), Avoids("db", corev1.LabelHostname))
	w.start()
	w.expectCount(1, says("2 closed by anti-affinity"))
	w.expect(2, 0)
}

func TestRulesThatContradictEachOtherHoldUpOnlyTheirGang(t *testing.T) {
	w := newWorld(t, 9)
	w.add(1, "a", Gang("g", "2"), HostPort("", 80), Annotation("kai.scheduler/topology-required-placement", "rack"), Label("app", "x"), Avoids("x", "rack"))
	w.add(1, "a", Gang("g", "2"))
	w.add(1, "b")
	w.start()
	w.expectCount(1, says("contradicts"), hasReason("Blocked"))
	w.expect(0, 1)
}

func TestAVolumeThatPodsShareIsAttachedOnce(t *testing.T) {
	w := newWorld(t, 9)
	w.put(&storagev1.CSINode{ObjectMeta: metav1.ObjectMeta{Name: "n0"}, Spec: storagev1.CSINodeSpec{
		Drivers: []storagev1.CSINodeDriver{{Name: "disk.test", Allocatable: &storagev1.VolumeNodeResources{Count: new(int32(1))}}}}})
	for _, name := range []string{"shared", "other"} {
		claim, volume := BoundVolume("a", name, corev1.LabelHostname, "n0")
		w.put(claim, volume)
	}
	w.add(3, "a", Claim("shared"))
	w.start()
	w.expect(3, 0)
	w.add(1, "a", Claim("other"))
	w.expectCount(1, says("unable to use its volumes"))
	for _, pod := range w.find(takesRoom) {
		w.remove(pod)
	}
	w.expect(1, 0)
}

func TestAReadWriteOncePodClaimHasOneUser(t *testing.T) {
	w := newWorld(t)
	claim, volume := BoundVolume("a", "single", "zone", "x")
	claim.Spec.AccessModes = []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOncePod}
	w.put(Node("n0", 9, "zone", "x"), Node("n1", 9, "zone", "x"), claim, volume)
	w.add(2, "a", Claim("single"))
	w.start()
	w.expectCount(1, says("is ReadWriteOncePod, and another pod uses it"), hasReason("Blocked"))
	w.remove(w.find(takesRoom)[0])
	w.expect(1, 0)
}

func TestAGrantThatLosesARaceIsNotBound(t *testing.T) {
	w := newWorld(t)
	w.put(Node("n0", 1, "zone", "x"), Node("n1", 1, "zone", "x"))
	w.add(1, "b", boundTo("n0"))
	w.add(1, "a", Label("app", "web"), onNode("n0"))
	w.start()
	w.expectCount(1, says("does not fit"))
	// The controller stands still in this report, while its pod is granted and a rival lands in the zone.
	w.pauseInReport(func() {
		testbed.Must(w.client.Release(t.Context(), &fairfillv1.ReleaseRequest{TaskIds: w.taskIDsOn("n0"), Refill: true}))
		w.remove(w.find(isOn("n0"))[0])
		w.add(1, "a", Foreign("n1"), Requests("cpu", "0"), Avoids("web", "zone"))
	})
	w.expectCount(1, says("another pod's anti-affinity"))
	w.expectCount(0, isOn("n0"))
}

// pauseInReport has a pod that cannot be scheduled reported, and calls do from there.
func (w *world) pauseInReport(do func()) {
	done := make(chan struct{})
	w.locked(func() { w.beforeReport = sync.OnceFunc(func() { do(); close(done) }) })
	w.put(Pod("b", "unsupported", Unsupported))
	<-done
}

func budgetFor(name string, allowed, desired int32) *policyv1.PodDisruptionBudget {
	return &policyv1.PodDisruptionBudget{
		ObjectMeta: metav1.ObjectMeta{Namespace: "a", Name: name},
		Spec:       policyv1.PodDisruptionBudgetSpec{Selector: &metav1.LabelSelector{}},
		Status:     policyv1.PodDisruptionBudgetStatus{DisruptionsAllowed: allowed, DesiredHealthy: desired},
	}
}

func makeReady(pod *corev1.Pod) {
	pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}
}

func TestABudgetCountsAcrossFrameworksAndDoesNotWaitForItsStatus(t *testing.T) {
	w := newWorld(t, 6)
	for i := range 6 {
		w.add(1, "a", Owner("Job", fmt.Sprint("job", i)), boundTo("n0"), makeReady)
	}
	w.add(6, "b")
	w.put(budgetFor("first", 2, 4))
	w.start()
	w.expect(6, 0)
	w.expectRevocable(2)
	w.put(budgetFor("second", 2, 4))
	w.expectRevocable(0)
	w.remove(budgetFor("second", 2, 4))
	w.expectRevocable(2)
	// The status still allows two, though one of them has been used.
	w.editAll(w.find(takesRoom)[:1], terminate)
	w.expectRevocable(1)
}
