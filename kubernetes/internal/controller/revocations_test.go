package controller_test

import (
	"errors"
	"testing"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

// unfairWorld has a hold all four CPUs while b wants them too.
func unfairWorld(t *testing.T) *world {
	w := newWorld(t, 4)
	w.add(4, "a")
	w.start()
	w.expect(4, 0)
	w.add(4, "b")
	w.expectCount(4, says("does not fit"))
	return w
}

func noneRevoked(summary *fairfillv1.GetSummaryResponse) bool { return summary.EvictingTasks == 0 }

func TestAnEvictedPodKeepsItsRoomUntilItIsGoneAndARestartEvictsNoOther(t *testing.T) {
	w := unfairWorld(t)
	w.reallocate(false)
	victims := w.expectCount(2, isLeaving)
	w.start()
	w.expect(4, 0)
	w.remove(victims[0])
	w.expect(3, 1)
	w.remove(victims[1])
	w.expect(2, 2)
	w.expectEvictions(2)
}

func TestARefusedEvictionIsTakenBackUntilTheBudgetChanges(t *testing.T) {
	w := unfairWorld(t)
	w.locked(func() { w.admitEviction = func(*corev1.Pod) error { return errors.New("the budget forbids it") } })
	// The second reallocation tries the other two.
	for _, revoked := range []int{2, 2, 0} {
		if got := w.reallocate(false); got != revoked {
			t.Fatalf("%d tasks were revoked, not %d", got, revoked)
		}
		w.expectSummary(noneRevoked)
		w.expect(4, 0)
	}
	w.locked(func() { w.admitEviction = func(*corev1.Pod) error { return nil } })
	w.remove(&policyv1.PodDisruptionBudget{ObjectMeta: metav1.ObjectMeta{Namespace: "a"},
		Spec: policyv1.PodDisruptionBudgetSpec{Selector: &metav1.LabelSelector{}}})
	testbed.Eventually(t, func() error {
		if w.reallocate(true) != 2 {
			return errors.New("the pods are still protected")
		}
		return nil
	})
}

func TestAPodStaysOnANodeThatLosesItsLabel(t *testing.T) {
	w := newWorld(t)
	w.put(Node("n0", 2, "pool", "x"), Node("n1", 2, "pool", "y"))
	w.add(2, "a", NodeSelector("pool", "x"))
	w.start()
	w.expect(2, 0)
	w.put(Node("n0", 2), Node("n1", 2, "pool", "x"), Node("n2", 1))
	w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 3 })
	w.expectCalm(2, 0)
}

func TestAnObserverShowsWhatWouldBeDoneAndDoesNothing(t *testing.T) {
	w := newWorld(t, 4, 1)
	w.observes = true
	w.add(4, "a", Foreign("n0"))
	w.add(2, "b", Foreign(""))
	w.add(1, "b")
	w.start()
	w.expect(4, 0)
	if revoked := w.reallocate(true); revoked != 1 {
		t.Errorf("%d tasks would be revoked", revoked)
	}
	w.reallocate(false)
	w.expectSummary(noneRevoked)
	w.expect(4, 0)
	w.expectEvictions(0)
	w.expectCount(0, says(""))
}
