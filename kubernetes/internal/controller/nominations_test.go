package controller_test

import (
	"errors"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/kubernetes/internal/testpods"
)

func nominate(node string) Edit {
	return func(pod *corev1.Pod) { pod.Status.NominatedNodeName = node }
}

func isNominated(pod *corev1.Pod) bool {
	return pod.Spec.NodeName == "" && pod.Status.NominatedNodeName != ""
}

func TestAnotherSchedulersNomineeTakesRoomUntilItsNominationEnds(t *testing.T) {
	for name, end := range map[string]Edit{"cleared": nominate(""), "deleted": terminate, "moved": nominate(noSuchNode)} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, 4)
			w.add(8, "a")
			w.start()
			w.expect(4, 0)
			w.add(1, "b", Foreign(""), Requests("cpu", "2"), nominate("n0"))
			w.expectCalm(4, 0)
			for _, victim := range w.find(takesRoom)[:2] {
				w.remove(victim)
			}
			w.expectCalm(2, 0)
			w.start()
			w.expectCalm(2, 0)
			w.editAll(w.find(isNominated), end)
			w.expect(4, 0)
		})
	}
}

func TestANomineeKeepsItsHostPort(t *testing.T) {
	w := newWorld(t, 4)
	w.add(1, "b", Foreign(""), HostPort("", 80), nominate("n0"))
	w.add(1, "a", HostPort("", 80))
	w.start()
	w.expectCount(1, says("host port in use"))
}

func TestThePodThatIsPromisedANodeIsNominatedToItAndGetsIt(t *testing.T) {
	w := newWorld(t, 1, 1, 1, 1)
	w.add(4, "a")
	w.start()
	w.expect(4, 0)
	w.add(4, "b")
	w.expectCount(4, says("does not fit"))
	w.reallocate(false)
	victims, nominees := w.expectCount(2, isLeaving), w.expectCount(2, isNominated)
	w.start()
	w.expect(4, 0)
	// The younger nominee's room comes free first.
	for _, victim := range victims {
		if victim.Spec.NodeName == nominees[1].Status.NominatedNodeName {
			w.remove(victim)
		}
	}
	w.expect(3, 1)
	w.expectCount(1, takesRoom, func(pod *corev1.Pod) bool { return pod.Name == nominees[1].Name })
	if left := w.expectCount(1, isNominated)[0]; left.Name != nominees[0].Name || left.Status.NominatedNodeName != nominees[0].Status.NominatedNodeName {
		t.Errorf("%s is now nominated to %s", left.Name, left.Status.NominatedNodeName)
	}
}

func TestANominationEndsWithItsPromise(t *testing.T) {
	cordoned := Node("n0", 4)
	cordoned.Spec.Unschedulable = true
	for name, end := range map[string]func(*world){
		"cordon":       func(w *world) { w.put(cordoned) },
		"node removed": func(w *world) { w.remove(cordoned) },
		"store lost":   func(w *world) { w.stop(); w.service.Crash(true); w.start() },
	} {
		t.Run(name, func(t *testing.T) {
			w := unfairWorld(t)
			w.reallocate(false)
			w.expectCount(2, isNominated)
			end(w)
			w.expectCount(0, isNominated)
		})
	}
}

func TestANominationThatWasLostIsWrittenAgain(t *testing.T) {
	w := unfairWorld(t)
	failures := 2
	w.locked(func() {
		w.admitNomination = func(*corev1.Pod) error {
			if failures--; failures >= 0 {
				return errors.New("lost")
			}
			return nil
		}
	})
	w.reallocate(false)
	w.expectCount(2, isNominated)
}
