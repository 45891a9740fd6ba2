package tests

import (
	"fmt"
	"syscall"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/kubernetes/internal/testpods"
)

// gangOfThree grows a gang, and then the cluster, one step short each time.
func (c *cluster) gangOfThree(name string, member Edit) {
	c.t.Helper()
	pool, before := NodeSelector("pool", name), len(c.find(takesRoom))
	c.create(Node(name+"-0", 2, "pool", name))
	c.add(2, "a", member, pool)
	c.expectCount(2, isBlocked("must start 3 pods together, and has 2"))
	c.add(1, "a", member, pool, Requests("cpu", "2"))
	c.expectCount(3, says("would not fit"))
	c.expect(before, 0)
	c.create(Node(name+"-1", 2, "pool", name))
	c.expect(before+3, 0)
}

const volcanoAPI = "scheduling.volcano.sh/v1beta1"

// podGroupAPI are the options with which the API server has Kubernetes' own PodGroups, with all their fields.
var podGroupAPI = []string{
	"--feature-gates=GenericWorkload=true,TopologyAwareWorkloadScheduling=true", "--runtime-config=scheduling.k8s.io/v1beta1=true",
}

func inVolcanoGroup(name string) Edit { return Annotation("scheduling.volcano.sh/group-name", name) }

func inGroup(name string) Edit {
	return func(pod *corev1.Pod) { pod.Spec.SchedulingGroup = &corev1.PodSchedulingGroup{PodGroupName: &name} }
}

func (c *cluster) definePodGroups(group, version string) {
	c.apply(fmt.Sprintf(`
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: podgroups.%[1]s, annotations: {api-approved.kubernetes.io: unapproved}}
spec:
  group: %[1]s
  scope: Namespaced
  names: {kind: PodGroup, plural: podgroups}
  versions:
    - {name: %s, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}`, group, version))
}

// podGroup creates one in the namespace a, once its API is served.
func (c *cluster) podGroup(api, name, spec string) {
	c.expectOutput("kubectl apply -f "+c.write("group.yaml", fmt.Appendf(nil,
		"{apiVersion: %s, kind: PodGroup, metadata: {name: %s, namespace: a}, spec: %s}", api, name, spec)), name)
}

func newVolcanoCluster(t *testing.T) *cluster {
	c := newCluster(t)
	c.definePodGroups("scheduling.volcano.sh", "v1beta1")
	return c
}

func TestGangsFromKubernetesPodGroups(t *testing.T) {
	c := newCluster(t, podGroupAPI...)
	const group = "{apiVersion: scheduling.k8s.io/v1beta1, kind: PodGroup, metadata: {name: %s, namespace: %s}, spec: {schedulingPolicy: %s}}"
	c.apply(fmt.Sprintf(group, "train", "a", "{gang: {minCount: 3}}"))
	c.startAdapter()
	c.gangOfThree("native", inGroup("train"))

	c.create(Node("spare", 1))
	c.add(2, "b", inGroup("loose"))
	c.expectCount(2, isBlocked(`the PodGroup "loose" of scheduling.k8s.io does not exist`))
	c.apply(fmt.Sprintf(group, "loose", "b", "{basic: {}}"))
	c.expect(3, 1)
	c.checkBindings()
}

func TestGangsAsCoschedulingAndVolcanoWriteThem(t *testing.T) {
	c := newCluster(t)
	c.startAdapter()
	c.gangOfThree("labels", Gang("labelled", "3"))
	c.gangOfThree("annotation", Annotation("scheduling.volcano.sh/group-min-member", "3"))

	// These APIs come while the adapter runs.
	for group, version := range map[string]string{"scheduling.x-k8s.io": "v1alpha1", "scheduling.volcano.sh": "v1beta1"} {
		c.definePodGroups(group, version)
		c.podGroup(group+"/"+version, "train", "{minMember: 3}")
	}
	c.gangOfThree("coscheduling", Label("scheduling.x-k8s.io/pod-group", "train"))
	c.gangOfThree("volcano", Annotation("scheduling.k8s.io/group-name", "train"))
	c.checkBindings()
}

func TestAFailedMembersRoomIsKeptForItsReplacement(t *testing.T) {
	c := newCluster(t)
	c.startControllers()
	for i := range 4 {
		c.create(WithGPUs(Node(fmt.Sprint("n", i), 8), 8))
	}
	c.startAdapter()
	c.job("a", "gang", 3, Requests(GPU, "8"), Annotation("scheduling.volcano.sh/group-min-member", "3"))
	failing := c.expectCount(3, runs)[0]
	c.add(16, "b", Requests(GPU, "1"))
	c.expect(3, 8)
	// The Job waits for 10 seconds before it replaces the pod.
	check(t, c.setPhase(failing, corev1.PodFailed))
	c.expectCount(4, in("a"))
	c.expect(3, 8)
	c.checkBindings()
}

func TestAGangOfTwoShapesWithOnePortStartsUnderPack(t *testing.T) {
	c := newCluster(t)
	c.restartService("--policy=pack")
	c.create(Node("cpu", 1))
	for i := range 3 {
		c.create(WithGPUs(Node(fmt.Sprint("n", i), 64), 8))
	}
	c.add(1, "a", Gang("g", "3"), HostPort("", 2222), Requests("cpu", "2"))
	c.add(2, "a", Gang("g", "3"), HostPort("", 2222), Requests("cpu", "8"), Requests(GPU, "8"))
	adapter := c.startAdapter()
	c.expect(3, 0)
	check(t, adapter.serves("/metrics", noGrantReturned))
	c.checkBindings()
}

func TestAGangThatKueueHasPinnedToItsNodesStarts(t *testing.T) {
	const size = 65
	c := newCluster(t)
	for i := range size {
		node := fmt.Sprint("n", i)
		c.create(WithGPUs(Node(node, 8), 8))
		c.add(1, "a", Gang("g", fmt.Sprint(size)), Requests(GPU, "8"), NodeSelector(corev1.LabelHostname, node),
			Annotation("kueue.x-k8s.io/podset-preferred-topology", "rack"))
	}
	c.startAdapter()
	c.expect(size, 0)
}

func TestADeploymentThatIsAGangIsRolledOut(t *testing.T) {
	c := newCluster(t)
	c.startControllers()
	c.create(Node("n0", 16))
	c.startAdapter()
	c.deploy("a", "web", 2, Annotation("scheduling.volcano.sh/group-min-member", "2"))
	c.expect(2, 0)
	c.run("kubectl set image -n a deploy/web main=newer; kubectl rollout status -n a deploy/web --timeout=60s")
	c.expect(2, 0)
}

func TestWorkersDoNotStartWithoutTheirMaster(t *testing.T) {
	c := newVolcanoCluster(t)
	c.create(Node("n0", 3))
	c.podGroup(volcanoAPI, "g", "{minMember: 3, minTaskMember: {master: 1, worker: 2}}")
	c.add(4, "a", inVolcanoGroup("g"), Annotation("volcano.sh/task-spec", "worker"))
	c.startAdapter()
	c.expectCount(4, isBlocked(`must start 1 pods of the task "master"`))
	c.create(Pod("a", "the-master", inVolcanoGroup("g"), Annotation("volcano.sh/task-spec", "master")))
	c.expect(3, 0)
	c.expectCount(1, named("the-master"), takesRoom)
}

func TestDriversLeaveRoomForTheirExecutors(t *testing.T) {
	c := newVolcanoCluster(t)
	c.create(Node("n0", 4))
	for i := range 4 {
		name := fmt.Sprint("driver", i)
		c.podGroup(volcanoAPI, name, "{minMember: 1, minResources: {cpu: 3}}")
		c.create(Pod("a", name, inVolcanoGroup(name)))
	}
	adapter := c.startAdapter(noLease)
	for left := 3; left >= 2; left-- {
		c.expectCount(left, says("does not fit"))
		driver := c.expectCount(1, takesRoom)[0]
		// Both come in one round. With the idle CPU, their room would do for the next driver.
		adapter.Stop(syscall.SIGKILL)
		c.add(2, "a", inVolcanoGroup(driver.Name), ownedBy(driver))
		adapter.Start()
		c.expect(3, 0)
		c.expectCount(1, named("driver"), takesRoom)
		c.remove(c.find(takesRoom)...)
	}
	c.checkBindings()
}

func TestAGangWhoseDisruptionModeIsAllIsEvictedWhole(t *testing.T) {
	c := newCluster(t, podGroupAPI...)
	c.create(Node("n0", 4))
	c.run("kubectl create priorityclass high --value=10")
	c.podGroup("scheduling.k8s.io/v1beta1", "g", "{schedulingPolicy: {gang: {minCount: 2}}, disruptionMode: {all: {}}}")
	c.add(4, "a", inGroup("g"))
	c.startAdapter()
	c.expect(4, 0)
	c.add(1, "a", ofClass("high"))
	c.expectCount(1, says("does not fit"))
	c.reallocate(false)
	c.expect(1, 0)
	c.expectEvictions(4)
}
