package tests

import (
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	volumehelper "k8s.io/component-helpers/storage/volume"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

type verdict int

const (
	provisions verdict = iota
	fails
	delays
)

func provisionsAnywhere(string, string) verdict { return provisions }

// playProvisioner defines the classes local and zonal. It provisions for the driver disk.test, in the
// zone of the selected node, whenever decide says so.
func (c *cluster) playProvisioner(decide func(claim, node string) verdict) {
	c.storageClass("local", "provisioner: kubernetes.io/no-provisioner")
	c.storageClass("zonal", "provisioner: disk.test")
	ctx, core := c.t.Context(), c.api.CoreV1()
	// A request that fails is made again in the next pass.
	go wait.Until(func() {
		claims, _ := core.PersistentVolumeClaims("").List(ctx, metav1.ListOptions{})
		for _, claim := range claims.Items {
			selected := claim.Annotations[volumehelper.AnnSelectedNode]
			// The real controller names the provisioner, once it has seen the selected node.
			if selected == "" || claim.Spec.VolumeName != "" || claim.Annotations[volumehelper.AnnStorageProvisioner] != "disk.test" {
				continue
			}
			node, err := core.Nodes().Get(ctx, selected, metav1.GetOptions{})
			if _, isMissing := core.PersistentVolumes().Get(ctx, "pvc-"+string(claim.UID), metav1.GetOptions{}); err != nil || isMissing == nil {
				continue
			}
			switch decide(claim.Name, selected) {
			case fails:
				delete(claim.Annotations, volumehelper.AnnSelectedNode)
				core.PersistentVolumeClaims(claim.Namespace).Update(ctx, &claim, metav1.UpdateOptions{})
			case provisions:
				_, volume := BoundVolume("pvc", string(claim.UID), "zone", node.Labels["zone"])
				volume.Spec.StorageClassName, volume.Spec.Capacity, volume.Spec.AccessModes = *claim.Spec.StorageClassName, claim.Spec.Resources.Requests, claim.Spec.AccessModes
				volume.Spec.ClaimRef = &corev1.ObjectReference{Namespace: claim.Namespace, Name: claim.Name, UID: claim.UID}
				core.PersistentVolumes().Create(ctx, volume, metav1.CreateOptions{})
			}
		}
	}, 50*time.Millisecond, ctx.Done())
}

func (c *cluster) storageClass(name, fields string) {
	c.apply(fmt.Sprintf("{apiVersion: storage.k8s.io/v1, kind: StorageClass, metadata: {name: %s}, volumeBindingMode: WaitForFirstConsumer, %s}", name, fields))
}

// addDisks adds volumes of the class local, named NODE-0 and so on. With the node "any", all nodes reach them.
func (c *cluster) addDisks(node string, sizes ...string) {
	for i, size := range sizes {
		_, volume := BoundVolume(node, fmt.Sprint(i), corev1.LabelHostname, node)
		volume.Spec.StorageClassName, volume.Spec.Capacity = "local", corev1.ResourceList{corev1.ResourceStorage: resource.MustParse(size)}
		if node == "any" {
			volume.Spec.NodeAffinity = nil
		}
		c.create(volume)
		c.expectOutput("kubectl get pv "+volume.Name+" | sed s/Bound/Available/", "Available")
	}
}

func claimSpec(class, size string) corev1.PersistentVolumeClaimSpec {
	return corev1.PersistentVolumeClaimSpec{
		StorageClassName: &class, AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
		Resources: corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: resource.MustParse(size)}},
	}
}

// scratch gives the pod an ephemeral claim of its own.
func scratch(class, size string) Edit {
	return func(pod *corev1.Pod) {
		pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: fmt.Sprint("v", len(pod.Spec.Volumes)), VolumeSource: corev1.VolumeSource{
			Ephemeral: &corev1.EphemeralVolumeSource{VolumeClaimTemplate: &corev1.PersistentVolumeClaimTemplate{Spec: claimSpec(class, size)}}}})
	}
}

func (c *cluster) volumeClaim(name string, spec corev1.PersistentVolumeClaimSpec) Edit {
	c.create(&corev1.PersistentVolumeClaim{ObjectMeta: metav1.ObjectMeta{Namespace: "a", Name: name}, Spec: spec})
	return Claim(name)
}

func (c *cluster) selectedNodes() []string {
	return strings.Fields(c.run(`kubectl get pvc -A -o jsonpath='{..annotations.volume\.kubernetes\.io/selected-node}'`))
}

func (a adapter) expectNoReturnedGrant(t *testing.T) {
	t.Helper()
	check(t, a.serves("/metrics", "returned_grants_total 0\n"))
}

func TestADatabasesReplicasGetTheSmallestLocalDisksThatFit(t *testing.T) {
	c := newClusterWithControllers(t)
	c.restartService("--policy=pack")
	c.playProvisioner(provisionsAnywhere)
	c.create(Node("n0", 9), Node("n1", 9), Node("n2", 9), Node("n3", 9), Node("diskless", 9))
	c.addDisks("n0", "5Gi")
	c.addDisks("n1", "50Gi")
	c.addDisks("n2", "20Gi")
	c.addDisks("n3", "10Gi")
	c.apply(`
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: db, namespace: a}
spec:
  replicas: 4
  podManagementPolicy: Parallel
  selector: {matchLabels: {app: db}}
  template:
    metadata: {labels: {app: db}}
    spec: {schedulerName: fairfill, containers: [{name: db, image: none}], topologySpreadConstraints: [{maxSkew: 9, topologyKey: none, whenUnsatisfiable: ScheduleAnyway}]}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {storageClassName: local, accessModes: [ReadWriteOnce], resources: {requests: {storage: 10Gi}}}`)
	c.expectCount(4, in("a"))
	adapter := c.startAdapter()
	c.expect(3, 0)
	c.expectCount(1, says("no node has a free volume"))
	adapter.expectNoReturnedGrant(t)

	c.remove(c.find(on("n1"))...)
	c.expectCount(1, on("n1"), takesRoom)
	c.create(Node("late", 9))
	c.addDisks("late", "10Gi")
	c.expect(4, 0)

	c.create(Node("roomy", 9, "kind", "roomy"))
	c.addDisks("roomy", "90Gi", "2Gi", "30Gi", "4Gi")
	c.create(Pod("b", "two", NodeSelector("kind", "roomy"), scratch("local", "20Gi"), scratch("local", "1Gi")))
	c.expect(4, 1)
	c.expectOutput(`kubectl get pvc -n b -o jsonpath='{..volumeName}'`, "roomy-2 roomy-1")
	c.checkClaims()
}

func TestVolumesThatAllNodesReachGoToNoMorePodsThanThereAre(t *testing.T) {
	c := newClusterWithControllers(t)
	c.playProvisioner(provisionsAnywhere)
	c.create(Node("n0", 9), Node("n1", 9), Node("n2", 9))
	c.addDisks("any", "1Gi", "1Gi")
	for i := range 3 {
		c.add(1, "a", Gang("g", "3"), c.volumeClaim(fmt.Sprint("c", i), claimSpec("local", "1Gi")))
	}
	adapter := c.startAdapter()
	c.expectCount(1, says("no node has a free volume left"))
	c.expectCount(2, says("must start 3 pods together"))
	if states := c.run("kubectl get pv"); strings.Count(states, "Available") != 2 {
		t.Errorf("a gang that cannot start has taken a volume:\n%s", states)
	}
	c.run(`kubectl label pods -n a --all --overwrite pod-group.scheduling.sigs.k8s.io/min-available=2`)
	c.expect(2, 0)
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}

func TestProvisioningKeepsToAllowedTopologiesCapacityAndAttachLimits(t *testing.T) {
	c := newClusterWithControllers(t)
	c.playProvisioner(provisionsAnywhere)
	c.storageClass("narrow", "provisioner: disk.test, allowedTopologies: [{matchLabelExpressions: [{key: zone, values: [east, west]}]}]")
	c.apply(`{apiVersion: storage.k8s.io/v1, kind: CSIDriver, metadata: {name: disk.test}, spec: {storageCapacity: true}}`)
	capacity := func(zone, sizes string) {
		c.apply(fmt.Sprintf(`{apiVersion: storage.k8s.io/v1, kind: CSIStorageCapacity, metadata: {name: %[1]s, namespace: b},
  storageClassName: narrow, nodeTopology: {matchLabels: {zone: %[1]s}}, %s}`, zone, sizes))
	}
	for _, zone := range []string{"north", "east", "west"} {
		c.create(Node(zone, 9, "zone", zone))
		c.apply(fmt.Sprintf(`{apiVersion: storage.k8s.io/v1, kind: CSINode, metadata: {name: %[1]s},
  spec: {drivers: [{name: disk.test, nodeID: %[1]s, allocatable: {count: 2}}]}}`, zone))
	}
	capacity("north", "capacity: 1Ti")
	capacity("east", "capacity: 1Ti, maximumVolumeSize: 5Gi")
	c.add(3, "a", scratch("narrow", "10Gi"))
	adapter := c.startAdapter()
	c.expectCount(3, says("or could have one provisioned"))
	capacity("west", "capacity: 10Gi")
	c.expectCount(2, takesRoom, on("west"))
	c.expect(2, 0)
	if selected := c.selectedNodes(); len(selected) != 2 {
		t.Errorf("volumes were provisioned for %q", selected)
	}
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}

func TestAPodHoldsItsRoomWhileItsVolumeIsMadeAndMovesOnIfThatFails(t *testing.T) {
	c := newClusterWithControllers(t)
	var inBadZone atomic.Int64
	inBadZone.Store(int64(delays))
	c.playProvisioner(func(_, node string) verdict {
		if node == "bad" {
			return verdict(inBadZone.Load())
		}
		return provisions
	})
	c.create(Node("bad", 1, "zone", "bad"))
	c.add(1, "b", scratch("zonal", "1Gi"), Prefers(1, "zone", "bad"))
	adapter := c.startAdapter(noLease)
	c.expectCount(1, waits, isNominated)
	Eventually(t, func() error { return expectEqual(c.selectedNodes(), "[bad]") })
	c.add(1, "a", NodeSelector("zone", "bad"))
	c.expectCount(1, in("a"), says("1 full"))
	adapter.Stop(syscall.SIGKILL)
	adapter.Start()
	c.create(Node("good", 1, "zone", "good"))
	time.Sleep(2 * time.Second)
	c.expectCount(0, takesRoom)

	inBadZone.Store(int64(fails))
	c.expect(1, 1)
	c.expectCount(1, in("b"), on("good"))
	c.expectOutput("kubectl get events -n b", "got no volume for the node bad")
	c.checkClaims()
}

func expectEqual(found any, expected string) error {
	if fmt.Sprint(found) != expected {
		return fmt.Errorf("expected %s, got %v", expected, found)
	}
	return nil
}

func TestAGangWritesNothingUntilItIsGrantedAndStartsOnceAllItsVolumesAreThere(t *testing.T) {
	c := newClusterWithControllers(t)
	var isSlow atomic.Bool
	isSlow.Store(true)
	c.playProvisioner(func(claim, _ string) verdict {
		if claim == "slow-v0" && isSlow.Load() {
			return delays
		}
		return provisions
	})
	c.create(Node("n0", 2, "zone", "x"))
	c.create(Pod("a", "slow", Gang("g", "3"), scratch("zonal", "1Gi")), Pod("a", "quick", Gang("g", "3"), scratch("zonal", "1Gi")), Pod("a", "plain", Gang("g", "3")))
	c.startAdapter()
	c.expectCount(3, says("would not fit"))
	check(t, expectEqual(c.selectedNodes(), "[]"))

	c.create(Node("n1", 1, "zone", "y"))
	c.expectOutput("kubectl get pvc -n a quick-v0", "Bound")
	c.expectCount(3, waits, isNominated)
	time.Sleep(time.Second)
	c.expectCount(0, takesRoom)
	isSlow.Store(false)
	c.expect(3, 0)
	c.checkClaims()
}

func TestPodsThatShareAnUnboundClaimFollowItsVolume(t *testing.T) {
	c := newClusterWithControllers(t)
	c.playProvisioner(provisionsAnywhere)
	for _, zone := range []string{"x", "y", "z"} {
		c.create(Node(zone, 9, "zone", zone))
	}
	c.addDisks("y", "1Gi")
	c.add(3, "a", c.volumeClaim("workspace", claimSpec("zonal", "1Gi")))
	c.add(3, "a", c.volumeClaim("checkpoints", claimSpec("local", "1Gi")), Gang("g", "3"))
	adapter := c.startAdapter()
	c.expect(6, 0)
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}
