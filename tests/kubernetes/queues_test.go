package tests

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func queueObject(name, spec string) string {
	return fmt.Sprintf("{apiVersion: fairfill.io/v1, kind: Queue, metadata: {name: %s}, spec: %s}", name, spec)
}

// queue returns nil if fairfilld has none of that name.
func (r *release) queue(name string) *fairfillv1.QueueStatus {
	for _, status := range Must(r.client.AllQueues(r.t.Context())).Items {
		if status.Queue.Name == name {
			return status
		}
	}
	return nil
}

func (r *release) expectQueue(name string, holds func(*fairfillv1.QueueStatus) bool) {
	r.t.Helper()
	Eventually(r.t, func() error {
		if status := r.queue(name); !holds(status) {
			return fmt.Errorf("the queue %s is %v", name, status)
		}
		return nil
	})
}

func isGone(status *fairfillv1.QueueStatus) bool  { return status == nil }
func isThere(status *fairfillv1.QueueStatus) bool { return status != nil }

func TestAQueueObjectSetsAllTermsAndShowsItsShare(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 8, "pool", "x"), Node("n1", 8, "pool", "y"))
	c.run("kubectl annotate namespace b fairfill/queue=research/vision fairfill/weight=7")
	c.apply(queueObject("vision", `{path: research/vision, weight: 0.5, guarantee: {cpu: 1500m}, limit: {cpu: 6, memory: 1Ti}, priority: -1,
  order: fifo, preemptWithin: none, maxTasks: 50, maxJobs: 9, maxRuntime: 1d12h, selector: pool=y}`))
	c.add(8, "b")
	c.startAdapter()
	c.expect(0, 6)
	c.expectCount(6, on("n1"))
	expected := &fairfillv1.Queue{
		Name: "research/vision", Weight: "0.5", Guarantee: map[string]string{"cpu": "1.5"}, Limit: map[string]string{"cpu": "6", "memory": "1Ti"},
		Priority: -1, Order: fairfillv1.QueueOrder_QUEUE_ORDER_FIFO, PreemptWithin: fairfillv1.PreemptWithin_PREEMPT_WITHIN_NONE,
		MaxTasks: new(int64(50)), MaxJobs: new(int64(9)), Selector: "pool=y", ManagedBy: "fairfill-kubernetes",
		MaxRuntime: durationpb.New(36 * time.Hour),
	}
	c.expectQueue(expected.Name, func(status *fairfillv1.QueueStatus) bool { return proto.Equal(status.GetQueue(), expected) })
	// A field that a queue gains must get into the object too.
	fields := expected.ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		if !expected.ProtoReflect().Has(fields.Get(i)) {
			t.Errorf("the object has no %s", fields.Get(i).Name())
		}
	}
	c.expectOutput("kubectl get queues | tr -s ' '", "NAME WEIGHT USED FAIR SHARE WAITING VALID", "vision 0.5 cpu=6,pods=6 cpu=6,pods=8 cpu=2,pods=2 True")
	c.expectOutput("kubectl get events --field-selector reason=InvalidQueue", `the Queue "vision" sets the queue "research/vision" differently`)

	c.apply(queueObject("vision", "{path: research/vision, guarantee: {cpu: 9}, limit: {cpu: 7}}"))
	c.apply(queueObject("wrong", "{limit: {gpus: 1}}"))
	c.create(WithGPUs(Node("n2", 1), 1))
	c.expectOutput("kubectl get ffq -o wide", "must not exceed the limit", `no node has the resource "gpus"`, "the nodes have "+GPU)
	c.expect(0, 6)
	c.run("kubectl delete queue vision wrong")
	c.expect(0, 8)
	c.expectQueue("research/vision", func(status *fairfillv1.QueueStatus) bool { return status.GetQueue().GetWeight() == "7" })
	c.expectQueue("wrong", isGone)
}

func TestTheSchemaRefusesAQueueThatMakesNoSense(t *testing.T) {
	c := newCluster(t)
	c.expectOutput("kubectl apply -f "+c.write("plain.yaml", []byte("{apiVersion: fairfill.io/v1, kind: Queue, metadata: {name: plain}}")), "created")
	for field, spec := range map[string]string{
		"spec.weight": "{weight: 0}", "spec.limits": "{limits: {cpu: 1}}", "spec.limit.cpu": "{limit: {cpu: -1}}", "spec.path": "{path: a//b}",
		"spec.guarantee.memory": "{guarantee: {memory: 4GB}}", "spec.order": "{order: lifo}", "spec.maxTasks": "{maxTasks: -1}",
		"spec.maxRuntime": "{maxRuntime: 2w}",
	} {
		if output, err := c.shell("kubectl apply -f " + c.write("queue.yaml", []byte(queueObject("q", spec)))); err == nil || !strings.Contains(output, field) {
			t.Errorf("%s: %s", spec, output)
		}
	}
}

func TestAPlainNamespaceNeitherWipesNorRemovesAnOperatorsQueue(t *testing.T) {
	c := newCluster(t)
	Must(c.client.Apply(t.Context(), &fairfillv1.ApplyRequest{Queues: []*fairfillv1.Queue{{Name: "research", Weight: "3", Limit: map[string]string{"cpu": "1"}}}}))
	c.startControllers()
	c.create(Node("n0", 9), Namespace("research"))
	c.add(2, "research")
	c.startAdapter()
	c.expectCount(1, isBlocked(`the limit of the queue "research"`))
	// What is set up after the namespace stays too.
	Must(c.client.Apply(t.Context(), &fairfillv1.ApplyRequest{Queues: []*fairfillv1.Queue{{Name: "a", Weight: "5"}}}))
	c.run("kubectl delete namespace research a b")
	c.expectQueue("b", isGone)
	check(t, expectEqual([]string{c.queue("research").Queue.Weight, c.queue("a").Queue.Weight}, "[3 5]"))
}

func TestTheTermsOfWhatIsDeletedGoEvenWhileTheAdapterIsDown(t *testing.T) {
	c := newClusterWithControllers(t)
	c.create(Node("n0", 9), Namespace("setter", "fairfill/queue", "team", "fairfill/guarantee", "cpu=1"), Namespace("joiner", "fairfill/queue", "team"))
	c.create(Namespace("c", "fairfill/queue", "research/gone", "fairfill/guarantee", "cpu=2"))
	c.run("kubectl annotate namespace a b fairfill/guarantee=cpu=2")
	c.apply(queueObject("declared", "{guarantee: {cpu: 1}}"))
	c.add(2, "a")
	c.add(2, "c")
	adapter := c.startAdapter(noLease)
	c.expectCount(4, takesRoom)
	adapter.Stop(syscall.SIGKILL)
	c.run("kubectl delete namespace a c setter; kubectl delete queue declared; kubectl annotate namespace b fairfill/guarantee-")
	adapter.Start()
	for _, name := range []string{"a", "research/gone", "declared"} {
		c.expectQueue(name, isGone)
	}
	for _, name := range []string{"b", "team"} {
		c.expectQueue(name, func(status *fairfillv1.QueueStatus) bool { return isThere(status) && len(status.Queue.Guarantee) == 0 })
	}
}

func TestALimitThatCanHaveNoEffectSaysSo(t *testing.T) {
	c := newCluster(t)
	c.create(WithGPUs(Node("n0", 9), 4), Namespace("typo", "fairfill/limits", "cpu=1"), Namespace("short", "fairfill/limit", "gpu=1"))
	c.run("kubectl annotate namespace a fairfill/limit=requests." + GPU + "=1; kubectl label namespace b fairfill/weight=2")
	c.add(3, "a", Requests(GPU, "1"))
	c.startAdapter()
	c.expectCount(2, isBlocked("the limit of the queue"))
	c.expect(1, 0)
	c.expectOutput("kubectl get events --field-selector reason=InvalidQueue", "the annotation fairfill/limits has no effect",
		`no node has the resource "gpu", so a limit or guarantee of it has no effect; the nodes have `+GPU, "the label fairfill/weight has no effect")
}

func TestAnObserverShowsTheDemandOfPodsThatItCouldNotPlace(t *testing.T) {
	c := newCluster(t)
	c.run(helmUpgrade + "--set kubernetes.enabled=true,kubernetes.observe=true")
	c.create(Node("n0", 2))
	c.apply(queueObject("b", "{}"))
	c.add(2, "a", Foreign("n0"))
	for _, edit := range []Edit{Unsupported, Claim("absent"), DeviceClaim("absent"), Requests(GPU, "1"), Gang("short", "9"), inVolcanoGroup("absent")} {
		c.add(1, "b", Foreign(""), edit)
	}
	c.startAdapter()
	c.expectQueue("b", func(status *fairfillv1.QueueStatus) bool {
		return status.GetWaitingTasks() == 6 && status.Waiting["cpu"] == "6"
	})
	c.expectOutput("kubectl get queue b", "cpu=6,pods=6")
	c.expect(2, 0)
}

func TestNodesWithHundredsOfResourcesAreAllUsed(t *testing.T) {
	c := newCluster(t)
	name := func(i int) corev1.ResourceName { return corev1.ResourceName(fmt.Sprintf("plugin.test/device-%03d", i)) }
	addNode := func(number int) {
		node := Node(fmt.Sprint("n", number), 99)
		for i := range 80 {
			node.Status.Allocatable[name(80*number+i)] = resource.MustParse("1")
		}
		c.create(node)
	}
	addNode(0)
	c.startAdapter()
	c.add(1, "a")
	c.expect(1, 0)
	addNode(1)
	addNode(2)
	for _, i := range []int{0, 79, 100, 239} {
		c.add(2, "a", Requests(name(i), "1"))
	}
	c.expect(5, 0)
	c.expectCount(4, says("insufficient plugin.test/"))
	for i := range 60 {
		c.add(1, "b", Requests(name(110+i), "1"))
	}
	// Of the 60 names, pods, cpu and memory are three, and a's pods have four.
	c.expect(5, 53)
	c.expectCount(7, isBlocked("can count only 60 kinds of resource"))
	c.finish(c.find(in("b"), takesRoom)...)
	c.expect(5, 7)
	c.checkBindings()
}

func TestANodeThatFairfilldRefusesGetsAnEvent(t *testing.T) {
	c := newCluster(t)
	node := Node("n0", 1)
	for i := range 65 {
		node.Spec.Taints = append(node.Spec.Taints, corev1.Taint{Key: fmt.Sprint("t", i), Effect: corev1.TaintEffectNoSchedule})
	}
	c.create(node)
	adapter := c.startAdapter()
	c.expectOutput("kubectl get events --field-selector reason=NodeRefused", "node/n0", "taints")
	Eventually(t, func() error { return adapter.serves("/readyz", "leading") })
}
