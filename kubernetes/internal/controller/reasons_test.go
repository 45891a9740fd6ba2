package controller_test

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func hasReason(reason string) func(*corev1.Pod) bool {
	return func(pod *corev1.Pod) bool { return says("")(pod) && pod.Status.Conditions[0].Reason == reason }
}

func TestOnlyPodsThatMoreNodesWouldHelpAreUnschedulable(t *testing.T) {
	absentGroup := Annotation("scheduling.volcano.sh/group-name", "absent")
	for name, each := range map[string]struct {
		limit                  string
		pods                   int
		edits                  []Edit
		unschedulable, blocked int
	}{
		"the node is full":               {"", 3, nil, 2, 0},
		"no node has the resource":       {"", 2, []Edit{oneGPU}, 2, 0},
		"no node has the label":          {"", 2, []Edit{NodeSelector("pool", "x")}, 2, 0},
		"a host port is taken":           {"", 2, []Edit{HostPort("", 80)}, 1, 0},
		"a gang needs a resource":        {"", 2, []Edit{Gang("g", "2"), oneGPU}, 2, 0},
		"at the limit":                   {"cpu=1", 3, nil, 0, 2},
		"some are within the limit":      {"cpu=3", 6, nil, 2, 3},
		"the limit is of something else": {"memory=0", 3, nil, 2, 0},
		"a limit on a missing resource":  {GPU + "=1500m", 3, []Edit{oneGPU}, 1, 2},
		"a gang passes the limit":        {GPU + "=2", 4, []Edit{Gang("g", "3"), oneGPU}, 0, 4},
		"a gang's surplus passes it":     {GPU + "=3", 4, []Edit{Gang("g", "2"), oneGPU}, 3, 1},
		"no PodGroup":                    {"", 2, []Edit{absentGroup}, 0, 2},
		"no PodGroup and no resource":    {"", 2, []Edit{absentGroup, oneGPU}, 0, 2},
		"too few members exist":          {"", 2, []Edit{Gang("g", "3"), oneGPU}, 0, 2},
		"an unsupported rule":            {"", 1, []Edit{Unsupported}, 0, 1},
		"no claim and no resource":       {"", 1, []Edit{Claim("absent"), oneGPU}, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, 1)
			w.put(Namespace("a", "fairfill/limit", each.limit))
			w.add(each.pods, "a", each.edits...)
			w.start()
			w.expectCount(each.blocked, hasReason("Blocked"))
			w.expectCount(each.unschedulable, hasReason(corev1.PodReasonUnschedulable))
			w.expectCount(each.unschedulable+each.blocked, says(""))
		})
	}
}

func TestTheLimitOfAParentIsSharedByTheJobsBelowIt(t *testing.T) {
	w := newWorld(t, 1)
	w.put(Namespace("team", "fairfill/limit", "cpu=3"), Namespace("a", "fairfill/queue", "team/a"), Namespace("b", "fairfill/queue", "team/b"))
	w.add(3, "a")
	w.add(3, "b")
	w.start()
	w.expectCount(3, hasReason("Blocked"), says(`the limit of the queue "team"`))
	w.expectCount(2, hasReason(corev1.PodReasonUnschedulable))
}

func TestMaxTasksBlocksPodsAsALimitDoes(t *testing.T) {
	w := newWorld(t, 1)
	most := int64(3)
	testbed.Must(w.client.Apply(t.Context(), &fairfillv1.ApplyRequest{Queues: []*fairfillv1.Queue{{Name: "team", MaxTasks: &most}}}))
	w.put(Namespace("a", "fairfill/queue", "team"))
	w.add(6, "a")
	w.start()
	w.expectCount(3, hasReason("Blocked"), says(`the limit of the queue "team"`))
	w.expectCount(2, hasReason(corev1.PodReasonUnschedulable))
}

func TestAGangsLauncherIsUnschedulableWhileItsWorkersLackNodes(t *testing.T) {
	w := newWorld(t, 4)
	w.add(1, "a", Gang("g", "3"))
	w.add(2, "a", Gang("g", "3"), oneGPU)
	w.start()
	w.expectCount(3, hasReason(corev1.PodReasonUnschedulable))
}

func TestAnOlderReleasesReasonIsCorrected(t *testing.T) {
	w := newWorld(t, 1)
	w.put(Namespace("a", "fairfill/limit", "cpu=0"))
	w.add(1, "a", func(pod *corev1.Pod) {
		pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled,
			Reason: corev1.PodReasonUnschedulable, Message: `the pod would pass the limit of the queue "a"`}}
	})
	w.start()
	w.expectCount(1, hasReason("Blocked"))
}
