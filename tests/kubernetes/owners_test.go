package tests

import (
	"testing"
	"time"

	. "fairfill/kubernetes/internal/testpods"
)

func (c *cluster) submitJob(name, annotations string) {
	c.submit("batch/v1", "Job", "name: "+name+", annotations: {"+annotations+"}",
		"{parallelism: 4, completions: 6, template: {spec: {restartPolicy: Never, "+podSpec("main")[len("{spec: {"):]+"}")
}

func TestAReallocationDoesNotSplitJobsThatAreGangsByOneAnnotation(t *testing.T) {
	c := newClusterWithControllers(t)
	c.reallocateOften()
	c.startAdapter()
	c.submitJob("first", `fairfill/gang: "true"`)
	c.startsWhole("first", 4, 4)
	c.create(Node("spare", 2))
	c.job("b", "second", 4, Annotation("fairfill/gang", "true"))
	c.expectCount(4, in("b"), says("does not fit"))
	c.expectCalm(4, 0)

	// The last two of its six completions must not wait for two more.
	c.run("kubectl cordon first-short first-rest spare")
	c.finish(c.find(in("a"))...)
	c.expectCount(2, in("a"), waits)
	c.run("kubectl uncordon first-short first-rest spare")
	c.expect(2, 4)
	c.checkBindings()
}

func TestAJobIsNoGangUnlessItAsksAndAMistypedWishIsNamed(t *testing.T) {
	c := newClusterWithControllers(t)
	c.create(Node("n0", 3))
	c.startAdapter()
	c.submitJob("mistyped", "fairfill/gang: please")
	c.expectCount(4, isBlocked(`fairfill/gang: expected "true" or "false"`))
	c.submitJob("plain", "")
	c.expectCount(3, named("plain"), takesRoom)
}

func TestVolcanosMinimumIsReadFromTheOwner(t *testing.T) {
	c := newClusterWithControllers(t)
	c.startAdapter()
	const minimum = `annotations: {scheduling.volcano.sh/group-min-member: "3"}`
	for name, kind := range map[string]string{"deployment": "Deployment", "set": "StatefulSet"} {
		fields := ""
		if kind == "StatefulSet" {
			fields = "podManagementPolicy: Parallel"
		}
		c.submit("apps/v1", kind, "name: "+name+", "+minimum, "{replicas: 3, selector: {matchLabels: {app: "+name+"}}, template: {metadata: {labels: {app: "+
			name+"}}, "+podSpec("main")[1:]+", "+fields+"}")
		c.startsWhole(name, 3, 3)
	}
}

func TestAPodGroupGetsAPhaseUnlessVolcanosSchedulerHasAnswered(t *testing.T) {
	c := newVolcanoCluster(t)
	c.podGroup(volcanoAPI, "refused", "{minMember: 2}, status: {phase: Pending, conditions: [{type: Unschedulable}]}")
	c.podGroup(volcanoAPI, "running", "{minMember: 2}, status: {phase: Running}")
	c.podGroup(volcanoAPI, "fresh", "{minMember: 2}")
	c.podGroup(volcanoAPI, "pending", "{minMember: 2}, status: {phase: Pending}")
	c.startAdapter()
	const phases = "kubectl get podgroups -n a -o jsonpath='{..phase}'"
	c.expectOutput(phases, "Inqueue Inqueue Pending Running")
	time.Sleep(time.Second)
	c.expectOutput(phases, "Inqueue Inqueue Pending Running")
}
