package tests

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/kubernetes/internal/testpods"
)

// newPreemptingCluster has the priority classes high, polite and placeholder, a node n0, n1 and so on
// for each count of CPUs, a reallocation every second, and an adapter.
func newPreemptingCluster(t *testing.T, cpus ...int64) (*cluster, adapter) {
	c := newCluster(t)
	c.reallocateOften()
	c.run(`kubectl create priorityclass high --value=1000; kubectl create priorityclass placeholder --value=-10
		kubectl create priorityclass polite --value=1000 --preemption-policy=Never`)
	for i, count := range cpus {
		c.create(Node(fmt.Sprint("n", i), count))
	}
	return c, c.startAdapter()
}

func TestARolloutEvictsNoneOfItsOwnReplicas(t *testing.T) {
	c, _ := newPreemptingCluster(t, 4)
	c.startControllers()
	c.deploy("a", "llm", 4)
	c.expect(4, 0)
	c.run(`kubectl patch -n a deploy/llm -p '{"spec": {"strategy": {"rollingUpdate": {"maxUnavailable": 0, "maxSurge": 2}}}}'
		kubectl set image -n a deploy/llm main=broken`)
	c.expectCount(2, says("does not fit"))
	c.expectCalm(4, 0)
}

func TestASecondJobEvictsTheFirstOnlyIfItsNamespaceAsksForThat(t *testing.T) {
	c, _ := newPreemptingCluster(t, 4)
	c.add(4, "a", Owner("Job", "first"))
	c.expect(4, 0)
	c.add(4, "a", Owner("Job", "second"))
	c.expectCalm(4, 0)
	c.run("kubectl annotate namespace a fairfill/preempt-within=share")
	c.expectCount(2, waits)
	c.expectEvictions(2)
}

func TestAPodThatMayNotPreemptGoesFirstAndEvictsNobody(t *testing.T) {
	c, _ := newPreemptingCluster(t, 1)
	c.create(Pod("a", "low"))
	c.expect(1, 0)
	c.create(Pod("a", "older"), Pod("a", "polite", ofClass("polite")))
	c.expectCalm(1, 0)
	c.finish(c.find(named("low"))...)
	c.expectCount(1, named("polite"), takesRoom)
}

func TestAPlaceholderEvictsNoRealWork(t *testing.T) {
	c, _ := newPreemptingCluster(t, 4)
	c.add(4, "a", ofClass("high"))
	c.expect(4, 0)
	c.add(2, "b", ofClass("placeholder"))
	c.expectCount(2, says("does not fit"))
	c.expectCalm(4, 0)
}

func TestNobodyIsEvictedIfTheBudgetAllowsTooFew(t *testing.T) {
	c, adapter := newPreemptingCluster(t, 4)
	c.startControllers()
	c.deploy("a", "web", 4)
	c.expectCount(4, runs)
	c.run("kubectl create pdb web -n a --selector=app=web --max-unavailable=1")
	c.expectOutput("kubectl get pdb web -n a -o jsonpath={.status.disruptionsAllowed}", "1")
	c.add(1, "b", Requests("cpu", "2"))
	c.expectCalm(4, 0)
	c.run(`kubectl patch pdb web -n a -p '{"spec": {"maxUnavailable": 2}}'`)
	c.expect(2, 1)
	c.expectEvictions(2)
	check(t, adapter.serves("/metrics", `evictions_total{result="failed"} 0`))
}

func TestTheHolderOfAHostPortIsEvictedForAPriorityOrAGuarantee(t *testing.T) {
	c, adapter := newPreemptingCluster(t, 8)
	port := HostPort("", 29500)
	c.create(Pod("a", "bystander"), Pod("a", "low", port))
	c.expect(2, 0)
	c.create(Pod("a", "urgent", port, ofClass("high")))
	c.expectCount(1, named("urgent"), takesRoom)
	c.expectOutput("kubectl get events -n a --field-selector reason=Preempted", "pod/low", "to make room for a/pods, which has a higher priority")
	c.run("kubectl annotate namespace b fairfill/guarantee=cpu=4")
	c.add(1, "b", port)
	c.expect(1, 1)
	c.expectEvictions(2)
	check(t, adapter.serves("/metrics", noGrantReturned))
	c.checkBindings()
}

func TestADriverAndAPodThatAsksToBeSparedGoLast(t *testing.T) {
	for name, annotated := range map[string]bool{"an owner": false, "an annotation": true} {
		t.Run(name, func(t *testing.T) {
			c, _ := newPreemptingCluster(t, 4, 4, 4)
			driver := Pod("a", "driver", Requests("cpu", "4"))
			if annotated {
				Annotation("karpenter.sh/do-not-disrupt", "true")(driver)
			}
			c.create(driver)
			executor := ownedBy(c.expectCount(1, takesRoom)[0])
			if annotated {
				executor = Owner("Job", "other")
			}
			c.add(4, "a", Requests("cpu", "2"), executor)
			c.expect(5, 0)
			c.add(1, "b", Requests("cpu", "4"))
			c.expect(3, 1)
			c.expectCount(1, named("driver"), takesRoom)
		})
	}
}

func TestNobodyIsEvictedBesideAPodThatIsEnding(t *testing.T) {
	c, _ := newPreemptingCluster(t, 4, 4)
	c.add(2, "a", Requests("cpu", "4"), lingers)
	ending := c.expectCount(2, runs)[0]
	c.run("kubectl delete pod -n a --wait=false " + ending.Name)
	c.add(1, "b", Requests("cpu", "4"))
	c.expectCalm(2, 0)
	c.remove(ending)
	c.expectCalm(1, 1)
	c.checkBindings()
}

func TestAVictimThatNeverEndsIsNotAwaitedForEver(t *testing.T) {
	c, _ := newPreemptingCluster(t, 4, 4)
	c.create(Pod("a", "fine", Requests("cpu", "4")), Pod("a", "stuck", Requests("cpu", "4"), ofClass("placeholder"), lingers, shutsDownIn(1)))
	c.expectCount(2, runs)
	c.create(Pod("a", "urgent", Requests("cpu", "4"), ofClass("high")))
	c.expectCount(1, named("stuck"), isLeaving)
	c.expectCount(1, named("urgent"), takesRoom)
	c.expectCount(1, named("stuck"), takesRoom)
	c.expect(2, 0)
	c.checkBindings()
}

func TestAPodOnALostNodeStopsCountingAgainstItsLimit(t *testing.T) {
	c := newCluster(t)
	c.startControllers()
	c.run("kubectl annotate namespace a fairfill/limit=" + GPU + "=8")
	c.create(WithGPUs(Node("lost", 8), 8))
	c.startAdapter()
	c.deploy("a", "serve", 1, Requests(GPU, "8"), lingers, shutsDownIn(1))
	old := c.expectCount(1, runs)[0]
	c.create(WithGPUs(Node("spare", 8), 8))
	c.run(`kubectl patch node lost --subresource=status -p '{"status":{"conditions":[{"type":"Ready","status":"Unknown"}]}}'
		kubectl delete pod -n a --wait=false ` + old.Name)
	c.expectCount(1, isBlocked("the limit of the queue"))
	c.expectCount(1, on("spare"))
	c.expectCount(1, on("lost"), func(pod *corev1.Pod) bool { return pod.UID == old.UID })
	c.expect(2, 0)
}
