package tests

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/kubernetes/internal/testpods"
)

func isNominated(pod *corev1.Pod) bool { return pod.Status.NominatedNodeName != "" }

func TestTheRoomThatKubeSchedulerPreemptsForIsNotRefilled(t *testing.T) {
	c := newCluster(t)
	c.reallocateOften()
	c.create(Node("n0", 4))
	c.run("kubectl create priorityclass agents --value=1000")
	c.add(8, "a", lingers)
	c.startAdapter()
	c.expectCount(4, runs)
	c.startKubeScheduler()
	c.add(1, "b", Foreign(""), Requests("cpu", "2"), func(pod *corev1.Pod) { pod.Spec.PriorityClassName = "agents" })
	c.expectCount(1, in("b"), isNominated)
	victims := c.expectCount(2, isLeaving)

	// Half of the room is free now, which is too little for the nominee and enough for a pod of ours.
	c.remove(victims[0])
	c.expect(3, 0)
	c.remove(victims[1])
	c.expect(2, 1)
	c.expectEvictions(2)
	c.checkBindings()
}

func TestOurPromisesShowAsNominations(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4))
	c.add(4, "a", lingers)
	c.startAdapter()
	c.expect(4, 0)
	c.add(4, "b")
	c.expectCount(4, says("does not fit"))
	c.reallocate(false)
	nominees := c.expectCount(2, in("b"), func(pod *corev1.Pod) bool { return pod.Status.NominatedNodeName == "n0" })
	c.remove(c.expectCount(2, isLeaving)[0])
	if bound := c.expectCount(1, in("b"), takesRoom)[0]; bound.Name != nominees[0].Name && bound.Name != nominees[1].Name {
		t.Errorf("%s took the room", bound.Name)
	}
	c.expectCount(1, isNominated)
	c.run("kubectl cordon n0")
	c.expectCount(0, isNominated)
	c.checkBindings()
}
