package controller_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func TestAPodWhoseEvictionAtItsLimitIsRefusedGetsNoMoreTime(t *testing.T) {
	w := newWorld(t, 1)
	w.admitEviction = func(*corev1.Pod) error { return errors.New("the budget forbids it") }
	w.put(Namespace("a", "fairfill/max-runtime", "1s"))
	w.add(1, "a")
	w.start()
	testbed.Eventually(t, func() (err error) {
		w.locked(func() {
			if len(w.warnings) != 1 {
				err = fmt.Errorf("the warnings are %q", w.warnings)
			}
		})
		return err
	})
	// Without a limit in the queue, only the controller's memory can end the pod.
	w.put(Namespace("a"))
	w.expect(1, 0)
	w.locked(func() { w.admitEviction = func(*corev1.Pod) error { return nil } })
	w.remove(&policyv1.PodDisruptionBudget{ObjectMeta: metav1.ObjectMeta{Namespace: "a"},
		Spec: policyv1.PodDisruptionBudgetSpec{Selector: &metav1.LabelSelector{}}})
	w.expectCount(1, isLeaving)
	w.expectEvictions(2)
}

func TestARunningPodThatAsksForTooMuchTimeCanStillBeEvicted(t *testing.T) {
	w := newWorld(t, 2)
	w.put(Namespace("a", "fairfill/max-runtime", "1d"))
	w.add(2, "a", Annotation("fairfill/max-runtime", "2d"), func(pod *corev1.Pod) { pod.Spec.NodeName = "n0" })
	w.add(1, "b")
	w.start()
	w.expect(2, 0)
	w.expectCount(1, says("does not fit"))
	w.reallocate(false)
	w.expectCount(1, isLeaving)
}

func TestARevocationThatRunsOutWhileTheAdapterIsAwayOverbooksNothing(t *testing.T) {
	w := newWorld(t, 2)
	w.add(2, "a", func(pod *corev1.Pod) { pod.Spec.TerminationGracePeriodSeconds = new(int64(0)) })
	w.start()
	w.expect(2, 0)
	w.add(1, "b")
	w.expectCount(1, says("does not fit"))
	w.stop()
	if revoked := w.reallocate(false); revoked != 1 {
		t.Fatalf("%d tasks were revoked", revoked)
	}
	w.expectSummary(noneRevoked)
	w.start()
	w.expect(2, 0)
	w.reallocate(false)
	w.remove(w.expectCount(1, isLeaving)[0])
	w.expect(1, 1)
}

func TestAnObserverEvictsForNoLimitAndNoWindow(t *testing.T) {
	w := newWorld(t, 1, 1)
	w.observes = true
	w.add(1, "a", Foreign("n0"), Annotation("fairfill/max-runtime", "1s"))
	w.add(1, "b", Foreign("n1"))
	w.start()
	w.expect(1, 1)
	window := &fairfillv1.Window{Name: "w", Servers: []string{"n1"}, StartTime: timestamppb.Now(), EndTime: timestamppb.New(time.Now().Add(time.Hour))}
	testbed.Must(w.client.Apply(t.Context(), &fairfillv1.ApplyRequest{Windows: []*fairfillv1.Window{window}}))
	time.Sleep(6 * time.Second)
	w.expect(1, 1)
	w.expectEvictions(0)
}
