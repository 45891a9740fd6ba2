package tests

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// newHollowCluster has nodes h0, h1 and so on, each with kubemark's hollow kubelet. That runs the
// kubelet's own code for admission and for a pod's life, and starts no container. A node has 1 CPU and 4 GPUs.
func newHollowCluster(t *testing.T, nodes int) *cluster {
	if os.Getenv(isolatedVariable) == "" {
		t.Fatal("a hollow kubelet listens on every interface, so it needs inOwnNetwork")
	}
	c := newClusterWithoutKubelet(t)
	freePort := func() string {
		_, port, _ := net.SplitHostPort(FreeAddress())
		return port
	}
	for i := range nodes {
		folder := t.TempDir()
		kubelet := c.program("kubemark", "--morph=kubelet", fmt.Sprint("--name=h", i), "--kubeconfig="+c.kubeconfig,
			"--kubelet-port="+freePort(), "--kubelet-read-only-port="+freePort(), "--cert-dir="+folder,
			"--use-host-image-service=false", "--kube-api-qps=100", "--kube-api-burst=100", "--extended-resources="+GPU+"=4")
		kubelet.Environment = []string{"TMPDIR=" + folder}
		kubelet.Start()
	}
	for i := range nodes {
		c.expectOutput(fmt.Sprintf(`kubectl get node h%d -o jsonpath='{.status.conditions[?(@.type=="Ready")].status}'`, i), "True")
	}
	return c
}

func runs(pod *corev1.Pod) bool { return pod.Status.Phase == corev1.PodRunning && !isLeaving(pod) }

// wasRefused holds for a pod that a kubelet would not admit, such as with OutOfcpu.
func wasRefused(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodFailed && pod.Status.Reason != ""
}

func (c *cluster) expectNoRefusal() {
	c.t.Helper()
	for _, pod := range c.ever(wasRefused) {
		c.t.Errorf("the kubelet refused %s/%s: %s", pod.Namespace, pod.Name, pod.Status.Message)
	}
}

func TestADaemonSetOnAFullHollowNodeCostsTwoEvictionsAndNoRefusal(t *testing.T) {
	inOwnNetwork(t, func() {
		c := newHollowCluster(t, 1)
		// The chart's pods run as processes, and must not take the node's room as well.
		c.run("kubectl scale deployment -n fairfill --all --replicas=0")
		c.startControllers()
		c.startKubeScheduler()
		c.startAdapter()
		c.run("kubectl create priorityclass agents --value=1000")
		c.apply(`
apiVersion: apps/v1
kind: Deployment
metadata: {name: backlog, namespace: a}
spec:
  replicas: 10
  selector: {matchLabels: {app: backlog}}
  template:
    metadata: {labels: {app: backlog}}
    spec: {schedulerName: fairfill, containers: [{name: main, image: none, resources: {requests: {cpu: 250m}}}]}`)
		c.expectCount(4, runs)
		c.apply(`
apiVersion: apps/v1
kind: DaemonSet
metadata: {name: logs, namespace: b}
spec:
  selector: {matchLabels: {app: logs}}
  template:
    metadata: {labels: {app: logs}}
    spec: {priorityClassName: agents, containers: [{name: main, image: none, resources: {requests: {cpu: 500m}}}]}`)
		defer c.expectNoRefusal()
		defer c.expectEvictions(2)
		c.expectCount(1, in("b"), runs)
		c.expect(2, 1)
		c.checkBindings()
	})
}

func TestHollowKubeletsRefuseNoPodOfOurs(t *testing.T) {
	inOwnNetwork(t, func() {
		c, d := newHollowCluster(t, 2), dice{rand.New(rand.NewPCG(1, 0))}
		c.startAdapter()
		isStarting := func(pod *corev1.Pod) bool { return !waits(pod) && pod.Status.Phase == corev1.PodPending }
		for wave := range 6 {
			// One namespace at a time, so that a reallocation has something to win back.
			for range 12 {
				edits := []Edit{Requests("cpu", d.pick("100m", "250m", "400m")), Requests("memory", d.pick("100Mi", "1Gi"))}
				for _, edit := range []Edit{Requests(GPU, d.pick("1", "3")), HostPort("", 80), NodeSelector(corev1.LabelHostname, d.pick("h0", "h1"))} {
					if d.oneIn(3) {
						edits = append(edits, edit)
					}
				}
				c.add(1, []string{"a", "b"}[wave%2], edits...)
			}
			c.expectCount(0, waits, func(pod *corev1.Pod) bool { return scheduling(pod).Reason == "" })
			c.reallocate(false)
			c.expectSummary(noneRevoked)
			c.expectCount(0, isStarting)
			for _, pod := range slices.DeleteFunc(c.find(runs), func(*corev1.Pod) bool { return d.oneIn(2) }) {
				c.run("kubectl delete pod --wait=false --ignore-not-found -n " + pod.Namespace + " " + pod.Name)
			}
			c.expectCount(0, isLeaving)
		}
		c.expectCount(0, isStarting)
		c.expectNoRefusal()
		ran, evicted := len(c.ever(runs)), len(c.ever(wasEvicted))
		if t.Logf("%d pods ran, and %d were evicted", ran, evicted); ran < 20 || evicted == 0 {
			t.Error("that is too few to show anything")
		}
		c.checkBindings()

		// A planted pod shows that a refusal would have been seen.
		c.add(1, "a", Foreign("h0"), Requests("cpu", "2"))
		Eventually(t, func() error {
			if refused := c.ever(wasRefused); len(refused) != 1 || refused[0].Status.Reason != "OutOfcpu" {
				return fmt.Errorf("%d pods were refused", len(refused))
			}
			return nil
		})
	})
}
