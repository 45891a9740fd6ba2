package tests

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// reallocateOften has fairfilld's own timer race the adapter.
func (c *cluster) reallocateOften() { c.restartService("--reallocate-every=1s") }

// expectCalm waits as expect does, and fails if any pod has been evicted two reallocations later.
func (c *cluster) expectCalm(a, b int) {
	c.t.Helper()
	time.Sleep(2500 * time.Millisecond)
	if c.expectEvictions(0); c.t.Failed() {
		c.t.FailNow()
	}
	c.expect(a, b)
}

func (c *cluster) reportGPUs(node, count string) {
	c.run(fmt.Sprintf(`kubectl patch node %s --subresource=status -p '{"status":{"capacity":{%[2]q:%[3]s},"allocatable":{%[2]q:%[3]s}}}'`, node, GPU, count))
}

func TestADevicePluginThatRestartsEvictsNothing(t *testing.T) {
	c := newCluster(t)
	c.reallocateOften()
	c.run("kubectl annotate namespace a b fairfill/guarantee=" + GPU + "=4")
	c.create(WithGPUs(Node("n0", 8), 4), WithGPUs(Node("n1", 8), 4))
	c.add(6, "a", Requests(GPU, "1"))
	c.add(6, "b", Requests(GPU, "1"))
	adapter := c.startAdapter(noLease)
	c.expect(4, 4)

	c.reportGPUs("n0", "0")
	c.expectCalm(4, 4)
	c.add(1, "a", NodeSelector(corev1.LabelHostname, "n0"))
	c.expect(5, 4)
	c.reportGPUs("n0", "null")
	c.reportGPUs("n1", "null")
	c.expectCalm(5, 4)
	adapter.Stop(syscall.SIGKILL)
	adapter.Start()
	c.expectCalm(5, 4)

	// The room of a pod that ends is not there to be had until the GPUs are back.
	c.finish(c.find(in("b"), takesRoom)[0])
	c.expectCalm(5, 3)
	c.reportGPUs("n0", "4")
	c.reportGPUs("n1", "4")
	c.expectCalm(5, 4)
	c.checkBindings()
}

func TestIdleGPUsThatReadZeroShiftNoShare(t *testing.T) {
	c := newCluster(t)
	c.reallocateOften()
	c.create(WithGPUs(Node("busy", 8), 8), WithGPUs(Node("idle", 4), 8))
	onBusy := NodeSelector(corev1.LabelHostname, "busy")
	c.add(3, "a", Requests(GPU, "2"), onBusy)
	c.startAdapter()
	c.expect(3, 0)
	c.add(3, "b", Requests(GPU, "1"), Requests("cpu", "2"), onBusy)
	c.expect(3, 2)
	// Of 8 GPUs rather than 16, the 6 of a would be a greater share than b asks for.
	c.reportGPUs("idle", "0")
	c.expectCalm(3, 2)
}

// resize makes the user's write, and then the kubelet's.
func (c *cluster) resize(name string, edit Edit) {
	pods := c.api.CoreV1().Pods("a")
	pod := Must(pods.Get(c.t.Context(), name, metav1.GetOptions{}))
	edit(pod)
	pod = Must(pods.UpdateResize(c.t.Context(), name, pod, metav1.UpdateOptions{}))
	edit(pod)
	Must(pods.UpdateStatus(c.t.Context(), pod, metav1.UpdateOptions{}))
}

func TestAResizeThatIsPutOffEvictsNothing(t *testing.T) {
	c := newCluster(t)
	c.reallocateOften()
	c.create(Node("n0", 4), Pod("a", "db", Requests("cpu", "2")))
	c.add(3, "b")
	adapter := c.startAdapter(noLease)
	c.expectCount(3, runs)
	c.resize("db", Resizing("2", "2", "2", ""))
	for _, reason := range []string{"", corev1.PodReasonInfeasible, corev1.PodReasonDeferred} {
		c.resize("db", Resizing("3", "2", "2", reason))
		c.expectCalm(1, 2)
	}
	adapter.Stop(syscall.SIGKILL)
	adapter.Start()
	c.expectCalm(1, 2)

	// Once the kubelet has room, it carries the resize out.
	c.remove(c.find(in("b"), waits)...)
	c.finish(c.find(in("b"))[0])
	c.resize("db", Resizing("3", "3", "2", ""))
	c.expectCalm(1, 1)
	c.checkBindings()
}
