package tests

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func TestALateNamespaceGetsItsHalfAndWaitingPodsSayWhy(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 50), Node("n1", 50))
	// Only the namespace's annotations count.
	c.add(300, "a", Annotation("fairfill/queue", "b"), Annotation("fairfill/weight", "9"))
	c.add(60, "b")
	adapter := c.startAdapter()
	c.expect(50, 50)
	waiting := c.expectCount(260, says("2 full; insufficient cpu"))[0]
	c.expectOutput("kubectl describe pod -n a "+waiting.Name, "FailedScheduling", "insufficient cpu")
	c.expectOutput("kubectl describe pod -n a "+c.find(takesRoom)[0].Name, "Successfully assigned")
	check(t, adapter.serves("/metrics", `fairfill_kubernetes_bindings_total{result="done"} 100`+"\n"))
	Eventually(t, func() error { return adapter.serves("/metrics", "fairfill_kubernetes_waiting_pods 260\n") })
	c.checkBindings()
}

func TestAnnotationsSetQueuesAndPriorityOrdersOne(t *testing.T) {
	c := newCluster(t)
	c.run("kubectl annotate namespace a fairfill/weight=3; kubectl create priorityclass urgent --value=10")
	c.create(Node("n0", 8))
	c.add(10, "a")
	c.add(10, "b")
	c.add(2, "b", func(pod *corev1.Pod) { pod.Spec.PriorityClassName = "urgent" })
	c.startAdapter()
	c.expect(6, 2)
	c.expectCount(2, takesRoom, func(pod *corev1.Pod) bool { return *pod.Spec.Priority == 10 })

	c.run("kubectl annotate namespace a fairfill/limit=cpu=6; kubectl annotate namespace b fairfill/limit=cpu:1")
	c.expectOutput("kubectl get events --field-selector reason=InvalidQueue", "namespace/b", "expected RESOURCE=QUANTITY")
	c.create(Node("n1", 20))
	c.expect(6, 12)
	c.expectCount(4, isBlocked(`the limit of the queue "a"`))
	c.checkBindings()
}

func TestOnlyThePodsThatALimitHasRoomForCallForMoreNodes(t *testing.T) {
	c := newCluster(t)
	c.run("kubectl annotate namespace a fairfill/limit=" + GPU + "=3")
	c.add(5, "a", Requests(GPU, "1"))
	c.add(1, "b", Requests(GPU, "1"), Annotation("scheduling.volcano.sh/group-name", "unwritten"))
	c.create(Node("plain", 9))
	c.startAdapter()
	// The test is the autoscaler, and buys a node for each pod that calls for one.
	for bought := range 3 {
		c.expectCount(3-bought, waits, says(""))
		c.create(WithGPUs(Node(fmt.Sprint("n", bought), 9), 1))
		c.expect(bought+1, 0)
	}
	c.expectCount(2, isBlocked("the limit of the queue"))
	c.expectCount(1, isBlocked("the PodGroup"))
	if called := c.ever(says("")); len(called) != 3 {
		t.Errorf("%d pods have called for a node", len(called))
	}
}

func TestNodesAreFollowed(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4, "pool", "x"))
	c.run("kubectl cordon n0")
	c.add(1, "a")
	c.startAdapter()
	c.expectCount(1, says("1 cordoned or not ready"))
	c.run("kubectl taint node n0 spare=yes:NoSchedule; kubectl uncordon n0")
	c.expectCount(1, says("1 with a taint"))
	const patchStatus = "kubectl patch node n0 --subresource=status -p "
	c.run(patchStatus + `'{"status":{"conditions":[{"type":"Ready","status":"False"}]}}'; kubectl taint node n0 spare-`)
	c.expectCount(1, says("1 cordoned or not ready"))
	c.run(patchStatus + `'{"status":{"conditions":[{"type":"Ready","status":"True"}]}}'`)
	c.expect(1, 0)

	c.add(5, "b", NodeSelector("pool", "y"))
	c.expectCount(5, says("1 not matching"))
	c.run("kubectl label --overwrite node n0 pool=y")
	c.expect(1, 3)
	c.run(patchStatus + `'{"status":{"allocatable":{"cpu":"5"}}}'`)
	c.expect(1, 4)
	c.run("kubectl delete node n0")
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 0 && s.Tasks == 0 })
	c.checkBindings()
}

func TestRoomIsFreeOnlyOnceAPodHasEndedOrGone(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 5))
	c.add(1, "a", Foreign("n0"), lingers)
	c.add(1, "a", Foreign("n0"), Owner("DaemonSet", "agent"))
	c.add(1, "a", Foreign("n0"), Annotation(corev1.MirrorPodAnnotationKey, "static"))
	c.add(2, "a", lingers)
	c.startAdapter()
	c.expect(5, 0)
	pods := c.find()
	c.run("kubectl delete pod -n a --wait=false " + pods[0].Name + " " + pods[3].Name)
	c.add(4, "b")
	c.expectCount(4, says("does not fit"))
	c.expect(5, 0)
	c.remove(pods[0], pods[3])
	c.expect(3, 2)
	c.finish(pods[4])
	c.expect(2, 3)
	c.checkBindings()
}

func TestGatesHoldAPodAndAnUnsupportedRuleIsNamed(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 9, "zone", "x"))
	c.add(1, "a", func(pod *corev1.Pod) { pod.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "quota"}} })
	unsupported := map[string]Edit{
		"the annotation gpu-fraction":                                  Unsupported,
		"the annotation kai.scheduler/segment-size":                    Annotation("kai.scheduler/segment-size", "2"),
		"the annotation kueue.x-k8s.io/podset-slice-required-topology": Annotation("kueue.x-k8s.io/podset-slice-required-topology", "zone"),
		"a networkTopology with the tier":                              Annotation("volcano.sh/network-topology-highest-tier", "1"),
		"a disk that is named in the pod": func(pod *corev1.Pod) {
			pod.Spec.Volumes = []corev1.Volume{{Name: "disk", VolumeSource: corev1.VolumeSource{GCEPersistentDisk: &corev1.GCEPersistentDiskVolumeSource{PDName: "disk"}}}}
		},
	}
	var events []string
	for rule, edit := range unsupported {
		c.add(1, "b", edit)
		events = append(events, "does not support "+rule)
	}
	c.startAdapter()
	c.expectOutput("kubectl get events -n b --field-selector reason=FailedScheduling", events...)
	c.expectCount(len(unsupported), isBlocked("does not support"))
	c.expect(0, 0)
	if gated := c.find(in("a"))[0]; scheduling(gated).Reason != corev1.PodReasonSchedulingGated {
		t.Errorf("the gated pod has the condition %v", scheduling(gated))
	}
	c.run(`kubectl patch pod -n a p0001 -p '{"spec":{"schedulingGates":null}}'`)
	c.expect(1, 0)
	c.checkBindings()
}

func TestADeploymentAndAJobRunThroughTheirControllers(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 3), Node("n1", 3))
	c.startControllers()
	const pod = `schedulerName: fairfill, containers: [{name: main, image: none, resources: {requests: {cpu: 1}}}]`
	c.apply(`
apiVersion: apps/v1
kind: Deployment
metadata: {name: web, namespace: a}
spec:
  replicas: 5
  selector: {matchLabels: {app: web}}
  template: {metadata: {labels: {app: web}}, spec: {` + pod + `}}
---
apiVersion: batch/v1
kind: Job
metadata: {name: train, namespace: b}
spec:
  parallelism: 6
  completions: 6
  template: {spec: {restartPolicy: Never, ` + pod + `}}`)
	c.expectCount(5, in("a"))
	c.expectCount(6, in("b"))
	c.startAdapter()
	c.expect(3, 3)
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Frameworks == 2 })
	for range 2 {
		c.finish(c.expectCount(3, in("b"), takesRoom)...)
	}
	c.run("kubectl wait -n b job/train --for=condition=Complete --timeout=60s")
	c.run("kubectl set image -n a deploy/web main=newer; kubectl rollout status -n a deploy/web")
	c.expect(5, 0)
	c.run("kubectl delete namespace a b --wait=false")
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Frameworks == 0 && s.Tasks == 0 })
	c.checkBindings()
}
