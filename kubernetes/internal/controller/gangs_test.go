package controller_test

import (
	"errors"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func TestNoneOfAGangIsBoundUntilAllExistAndFit(t *testing.T) {
	w := newWorld(t, 2, 2)
	w.add(3, "a", Gang("g", "4"))
	w.start()
	w.expectCount(3, says("must start 4 pods together, and has 3"))
	w.add(1, "a", Gang("g", "4"), Requests("cpu", "2"))
	w.expectCount(4, says("would not fit"))
	w.expect(0, 0)
	w.put(Node("n2", 1))
	w.expect(4, 0)
}

func TestAGangWhoseMembersExcludeEachOtherIsSpread(t *testing.T) {
	w := newWorld(t, 50, 2)
	w.add(1, "a", Gang("g", "2"), HostPort("", 80))
	w.add(1, "a", Gang("g", "2"), HostPort("", 80), Requests("cpu", "2"))
	w.start()
	w.expect(2, 0)
	w.expectCount(1, func(pod *corev1.Pod) bool { return pod.Spec.NodeName == "n0" })
}

func TestAMemberIsBoundLaterIfItsBindingFails(t *testing.T) {
	w := newWorld(t, 3)
	failures := []error{nil, errors.New("refused"), nil, nil}
	w.admitBinding = func(*corev1.Pod) (err error) {
		err, failures = failures[0], failures[1:]
		return err
	}
	w.add(3, "a", Gang("g", "3"))
	w.start()
	w.expect(3, 0)
}

func TestOnlyAGangThatHasBegunKeepsItsGrantsAcrossARestart(t *testing.T) {
	w := newWorld(t, 4)
	w.add(4, "b", Gang("g", "4"))
	w.start()
	w.expect(0, 4)
	members := w.find(takesRoom)
	restartAsIfNeverBound := func(pods []*corev1.Pod) {
		w.stop()
		w.editAll(pods, func(pod *corev1.Pod) { pod.Spec.NodeName = "" })
		w.add(2, "a")
		w.start()
	}
	restartAsIfNeverBound(members[2:])
	w.expect(0, 4)
	restartAsIfNeverBound(members)
	w.expect(4, 0)
}

func TestSucceededMembersCountOnlyForTheirOwnJob(t *testing.T) {
	w := newWorld(t, 9)
	w.add(3, "a", Gang("g", "3"), Owner("Job", "first"))
	w.start()
	w.expect(3, 0)
	members := w.find(takesRoom)
	w.editAll(members[:2], succeed)
	w.remove(members[2])
	w.add(1, "a", Gang("g", "3"), Owner("Job", "first"))
	w.expect(1, 0)
	w.editAll(w.find(takesRoom), succeed)
	w.add(2, "a", Gang("g", "3"), Owner("Job", "second"))
	w.expectCount(2, says("must start 3 pods together"))
	w.expect(0, 0)
}

func TestAReallocationTakesOnlyWhatAGangHasAboveItsMinimum(t *testing.T) {
	w := newWorld(t, 6)
	w.add(6, "a", Gang("g", "5"))
	w.start()
	w.expect(6, 0)
	w.add(3, "b")
	w.expectCount(3, says("does not fit"))
	if revoked := w.reallocate(true); revoked != 1 {
		t.Errorf("%d tasks would be revoked", revoked)
	}
}

func TestALostMembersRoomIsKeptOnlyForATime(t *testing.T) {
	w := newWorld(t, 3)
	w.keepLimit = 3 * time.Second
	member := []Edit{Gang("g", "3"), Owner("Job", "train")}
	w.add(3, "a", member...)
	w.start()
	w.expect(3, 0)
	w.add(3, "b")
	lost := w.find(takesRoom)[:1]
	w.editAll(lost, terminate)
	w.expectCalm(3, 0)
	w.remove(lost[0])
	w.start()
	time.Sleep(500 * time.Millisecond)
	w.add(1, "a", member...)
	w.expect(3, 0)

	w.remove(w.find(takesRoom)[0])
	w.expect(2, 1)
}

func TestPlaceholdersOutlastARestartAndYieldToMembersOrToTime(t *testing.T) {
	w := newWorld(t, 4)
	w.keepLimit = 5 * time.Second
	w.put(&unstructured.Unstructured{Object: map[string]any{
		"apiVersion": "scheduling.volcano.sh/v1beta1", "metadata": map[string]any{"namespace": "a", "name": "g"},
		"spec": map[string]any{"minMember": int64(1), "minResources": map[string]any{"cpu": "4", "count/pods": "4"}}}})
	member := Annotation("scheduling.volcano.sh/group-name", "g")
	expectTasks := func(pods int, tasks int64) {
		t.Helper()
		w.expectCount(pods, takesRoom)
		w.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Tasks == tasks })
	}
	w.add(1, "a", member)
	w.start()
	expectTasks(1, 4)
	w.start()
	w.add(1, "a", member)
	expectTasks(2, 4)
	w.expect(2, 0)
}
