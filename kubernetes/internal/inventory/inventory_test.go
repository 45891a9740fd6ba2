package inventory_test

import (
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/kubernetes/internal/inventory"
	. "fairfill/kubernetes/internal/testpods"
)

const zone = corev1.LabelTopologyZone

// The nodes a1 and a2 are in one zone, and b1 is in another. Each has two CPUs, and can attach one volume.
func newCluster() *inventory.Cluster {
	cluster := inventory.NewCluster()
	for _, name := range []string{"a1", "a2", "b1"} {
		cluster.SetNode(name, Node(name, 2, zone, name[:1]))
		cluster.SetStorage(&storagev1.CSINode{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: storagev1.CSINodeSpec{
			Drivers: []storagev1.CSINodeDriver{{Name: "disk.test", Allocatable: &storagev1.VolumeNodeResources{Count: new(int32(1))}}}}}, true)
	}
	for _, name := range []string{"disk", "other", "unbound"} {
		claim, volume := BoundVolume("n", name, zone, "a")
		if name == "unbound" {
			claim.Spec.VolumeName = ""
		}
		cluster.SetStorage(claim, true)
		cluster.SetStorage(volume, true)
	}
	return cluster
}

func admitting(cluster *inventory.Cluster, pod *inventory.Pod) string {
	nodes := slices.DeleteFunc(slices.Sorted(cluster.NodeNames()), func(node string) bool { return !cluster.Admits(pod, node) })
	return strings.Join(nodes, " ")
}

func TestWhichNodesAdmitAPodBesideOneOnA1(t *testing.T) {
	for name, each := range map[string]struct {
		running, waiting []Edit
		beside, alone    string
	}{
		"room":             {nil, []Edit{Requests("cpu", "1001m")}, "a2 b1", "a1 a2 b1"},
		"selector":         {nil, []Edit{NodeSelector(zone, "b")}, "b1", "b1"},
		"shared volume":    {[]Edit{Claim("disk")}, []Edit{Claim("disk")}, "a1 a2 b1", "a1 a2 b1"},
		"attachment limit": {[]Edit{Claim("other")}, []Edit{Claim("disk")}, "a2 b1", "a1 a2 b1"},
	} {
		cluster := newCluster()
		running, waiting := inventory.NewPod(Pod("n", "running", each.running...)), inventory.NewPod(Pod("n", "waiting", each.waiting...))
		cluster.Place(running, "a1")
		beside := admitting(cluster, waiting)
		cluster.Remove(running, "a1")
		if alone := admitting(cluster, waiting); beside != each.beside || alone != each.alone {
			t.Errorf("%s: %q and then %q, not %q and %q", name, beside, alone, each.beside, each.alone)
		}
	}
}

func TestWhatKeepsAPodOffEveryNodeIsNamed(t *testing.T) {
	for cause, edit := range map[string]Edit{
		"is not bound yet":            Claim("unbound"),
		`"missing" does not exist`:    Claim("missing"),
		"no node has any example/gpu": Requests("example/gpu", "1"),
	} {
		cluster, pod := newCluster(), inventory.NewPod(Pod("n", "p", edit))
		if err := cluster.Check(pod); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("expected %s, got %v", cause, err)
		}
	}
}

func TestRequestsCountInitContainersAndOverheadAndDoNotOverflow(t *testing.T) {
	pod := Pod("n", "p", Requests("memory", "7Ei"), func(pod *corev1.Pod) {
		pod.Spec.InitContainers = Pod("n", "init", Requests("cpu", "3")).Spec.Containers
		pod.Spec.Overhead = Pod("n", "overhead", Requests("cpu", "250m")).Spec.Containers[0].Resources.Requests
	})
	if requests := inventory.Requests(pod); requests["cpu"] != 3250 || requests["pods"] != 1 || requests["memory"] != 1<<51+1 {
		t.Error(requests)
	}
}

func TestAPodThatWaitsToGrowHoldsWhatIsFree(t *testing.T) {
	asSidecar := func(pod *corev1.Pod) {
		pod.Spec.Containers[0].RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
		pod.Spec.InitContainers, pod.Spec.Containers = pod.Spec.Containers, nil
		pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses = pod.Status.ContainerStatuses, []corev1.ContainerStatus{{Name: "other"}}
	}
	asWholePod := func(pod *corev1.Pod) {
		status := pod.Status.ContainerStatuses[0]
		pod.Spec.Resources = pod.Spec.Containers[0].Resources.DeepCopy()
		pod.Status.Resources, pod.Status.AllocatedResources = status.Resources, status.AllocatedResources
		pod.Spec.Containers[0].Resources, pod.Status.ContainerStatuses[0] = corev1.ResourceRequirements{}, corev1.ContainerStatus{Name: status.Name}
	}
	deferred := Resizing("2", "1", "1", corev1.PodReasonDeferred)
	for name, each := range map[string]struct {
		edits    []Edit
		held     int64
		overfull bool
	}{
		"deferred":    {[]Edit{deferred}, 1500, false},
		"a sidecar":   {[]Edit{deferred, asSidecar}, 1500, false},
		"a whole pod": {[]Edit{deferred, asWholePod}, 1500, false},
		"it fits":     {[]Edit{Resizing("1200m", "1", "1", "")}, 1200, false},
		"infeasible":  {[]Edit{Resizing("9", "1", "1", corev1.PodReasonInfeasible)}, 1000, false},
		"shrinking":   {[]Edit{Resizing("100m", "100m", "1", "")}, 1000, false},
		"accepted":    {[]Edit{Resizing("2", "2", "1", "")}, 2000, true},
	} {
		cluster, pod := newCluster(), inventory.NewPod(Pod("n", "p", each.edits...))
		cluster.Place(pod, "a1")
		cluster.Place(inventory.NewPod(Pod("n", "neighbour", Requests("cpu", "500m"))), "a1")
		if _, lacking := cluster.Apportion("a1"); pod.Held["cpu"] != each.held || lacking.Has("cpu") != each.overfull {
			t.Errorf("%s: it holds %v, and the node lacks %v", name, pod.Held, lacking)
		}
	}
}
