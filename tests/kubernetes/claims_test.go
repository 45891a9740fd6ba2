package tests

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	volumehelper "k8s.io/component-helpers/storage/volume"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// newClusterWithControllers has Kubernetes' own controllers, which bind volumes and free devices.
func newClusterWithControllers(t *testing.T, apiServerOptions ...string) *cluster {
	c := newCluster(t, apiServerOptions...)
	c.startControllers()
	return c
}

// ledger is the claims and volumes at one moment of etcd's history.
type ledger struct {
	nodes   map[string]*corev1.Node
	volumes map[string]*corev1.PersistentVolume
	claims  map[string]*corev1.PersistentVolumeClaim
	devices map[string]*resourcev1.ResourceClaim
}

func follow[Object any](t testing.TB, objects map[string]*Object, prefix string, event *clientv3.Event) bool {
	key, isOfKind := strings.CutPrefix(string(event.Kv.Key), prefix)
	if isOfKind && event.Type == clientv3.EventTypeDelete {
		delete(objects, key)
	} else if isOfKind {
		objects[key] = decode[Object](t, event.Kv.Value)
	}
	return isOfKind
}

// checkClaims fails the test if a device was ever given out twice, or a pod was bound which a kubelet
// could not have run. It then waits until no claim holds a device for a pod that does not run.
func (p *controlPlane) checkClaims() {
	p.t.Helper()
	l := ledger{map[string]*corev1.Node{}, map[string]*corev1.PersistentVolume{}, map[string]*corev1.PersistentVolumeClaim{}, map[string]*resourcev1.ResourceClaim{}}
	pods, bindings := map[string]*corev1.Pod{}, 0
	for event := range p.history() {
		follow(p.t, l.nodes, "/registry/minions/", event)
		follow(p.t, l.volumes, "/registry/persistentvolumes/", event)
		follow(p.t, l.claims, "/registry/persistentvolumeclaims/", event)
		if follow(p.t, l.devices, "/registry/resourceclaims/", event) {
			check(p.t, l.checkAllocations())
		}
		key := strings.TrimPrefix(string(event.Kv.Key), podKeys)
		if old := pods[key]; follow(p.t, pods, podKeys, event) && old != nil && pods[key] != nil && waits(old) && !waits(pods[key]) {
			check(p.t, errors.Join(l.checkVolumesOf(pods[key]), l.checkDevicesOf(pods[key])))
			bindings++
		}
	}
	if bindings == 0 {
		p.t.Fatal("no pod was bound")
	}
	Eventually(p.t, p.checkNoLeak)
}

func (l ledger) checkAllocations() error {
	gibibytes := map[string]int64{}
	for _, claim := range l.devices {
		for _, result := range resultsOf(claim) {
			taken, name := int64(cardMemory), result.Pool+"/"+result.Device
			if consumed, isShare := result.ConsumedCapacity["memory"]; isShare {
				taken = consumed.Value() >> 30
			}
			if gibibytes[name] += taken; gibibytes[name] > cardMemory {
				return fmt.Errorf("%s is given out more than once, also to %s", name, claim.Name)
			}
		}
	}
	return nil
}

func resultsOf(claim *resourcev1.ResourceClaim) []resourcev1.DeviceRequestAllocationResult {
	if claim == nil || claim.Status.Allocation == nil {
		return nil
	}
	return claim.Status.Allocation.Devices.Results
}

func (l ledger) checkVolumesOf(pod *corev1.Pod) error {
	for _, each := range pod.Spec.Volumes {
		name := pod.Name + "-" + each.Name
		if each.PersistentVolumeClaim != nil {
			name = each.PersistentVolumeClaim.ClaimName
		} else if each.Ephemeral == nil {
			continue
		}
		claim := l.claims[pod.Namespace+"/"+name]
		if claim == nil || l.volumes[claim.Spec.VolumeName] == nil {
			return fmt.Errorf("%s was bound before its claim %s", pod.Name, name)
		}
		if err := volumehelper.CheckNodeAffinity(l.volumes[claim.Spec.VolumeName], l.nodes[pod.Spec.NodeName].Labels); err != nil {
			return fmt.Errorf("%s on %s cannot reach the volume of %s", pod.Name, pod.Spec.NodeName, name)
		}
	}
	return nil
}

func deviceClaimsOf(pod *corev1.Pod) (names []string) {
	for _, each := range pod.Spec.ResourceClaims {
		if each.ResourceClaimName != nil {
			names = append(names, *each.ResourceClaimName)
		}
	}
	for _, status := range pod.Status.ResourceClaimStatuses {
		names = append(names, *status.ResourceClaimName)
	}
	if status := pod.Status.ExtendedResourceClaimStatus; status != nil {
		names = append(names, status.ResourceClaimName)
	}
	return names
}

func (l ledger) checkDevicesOf(pod *corev1.Pod) error {
	names, wanted := deviceClaimsOf(pod), len(pod.Spec.ResourceClaims)
	_, hasPlugin := l.nodes[pod.Spec.NodeName].Status.Allocatable[GPU]
	requests := pod.Spec.Containers[0].Resources.Requests
	if !requests.Name(GPU, "").IsZero() && !hasPlugin || !requests.Name(implicitGPU, "").IsZero() {
		wanted++
	}
	if len(names) != wanted {
		return fmt.Errorf("%s was bound with the claims %q, not %d", pod.Name, names, wanted)
	}
	for _, name := range names {
		claim := l.devices[pod.Namespace+"/"+name]
		isThePod := func(user resourcev1.ResourceClaimConsumerReference) bool { return user.UID == pod.UID }
		if len(resultsOf(claim)) == 0 || !slices.ContainsFunc(claim.Status.ReservedFor, isThePod) || !slices.Contains(claim.Finalizers, resourcev1.Finalizer) {
			return fmt.Errorf("%s was bound before its claim was ready: %v", pod.Name, claim)
		}
		for _, result := range resultsOf(claim) {
			if result.Pool != pod.Spec.NodeName && result.Pool != networkPool {
				return fmt.Errorf("%s on %s has a device of %s", pod.Name, pod.Spec.NodeName, result.Pool)
			}
		}
	}
	return nil
}

func (p *controlPlane) deviceClaims() []resourcev1.ResourceClaim {
	return Must(p.api.ResourceV1().ResourceClaims("").List(p.t.Context(), metav1.ListOptions{})).Items
}

func (p *controlPlane) checkNoLeak() error {
	var used []string
	for _, pod := range p.find(takesRoom) {
		used = append(used, deviceClaimsOf(pod)...)
	}
	for _, claim := range p.deviceClaims() {
		isExtended := claim.Annotations[resourcev1.ExtendedResourceClaimAnnotation] != ""
		if (claim.Status.Allocation != nil || isExtended) && !slices.Contains(used, claim.Name) {
			return fmt.Errorf("no running pod has the claim %s: %v", claim.Name, claim.Status)
		}
	}
	return nil
}

func TestACrashInTheMiddleOfAGangWithClaimsLeavesItWhole(t *testing.T) {
	c := newClusterWithControllers(t)
	c.playProvisioner(provisionsAnywhere)
	c.defineDevices()
	c.addGPUs(Node("n0", 2, "zone", "x"), 2, "")
	c.addGPUs(Node("n1", 2, "zone", "y"), 2, "")
	await, goOn := c.holdThirdBindingOfFour()
	c.add(2, "b", Gang("g", "4"), DeviceTemplate("one"), scratch("zonal", "1Gi"))
	c.add(2, "b", Gang("g", "4"), Requests(GPU, "1"))
	adapter := c.startAdapter(noLease)
	await()
	adapter.Stop(syscall.SIGKILL)
	// By fairness alone, these would get the room that the gang was granted.
	c.add(4, "a")
	goOn()
	adapter.Start()
	c.expect(0, 4)
	c.checkClaims()
}

func TestClaimsNeitherLeakNorDoubleWhateverIsKilled(t *testing.T) {
	c := newClusterWithControllers(t)
	random, refusals, failures := rand.New(rand.NewPCG(2, 0)), rand.New(rand.NewPCG(2, 1)), rand.New(rand.NewPCG(2, 2))
	var calm atomic.Bool
	c.playProvisioner(func(string, string) verdict {
		if failures.IntN(5) == 0 && !calm.Load() {
			return fails
		}
		return provisions
	})
	c.defineDevices()
	c.addGPUs(Node("n0", 12, "zone", "x"), 4, "")
	c.addGPUs(Node("n1", 12, "zone", "y"), 4, "")
	c.addGPUs(Node("n2", 12, "zone", "y"), 2, shareable)
	c.addDisks("n0", "1Gi", "1Gi", "1Gi", "1Gi")
	c.deviceClaim("a", "shared", oneGPU)
	c.deviceClaim("b", "shared", oneGPU)
	c.interceptBindings(func(string, string) error {
		time.Sleep(time.Duration(refusals.IntN(30)) * time.Millisecond)
		if refusals.IntN(6) == 0 && !calm.Load() {
			return errors.New("refused")
		}
		return nil
	})
	adapter := c.startAdapter(noLease)
	faults := []func(){
		func() { adapter.Stop(syscall.SIGKILL); adapter.Start() },
		func() { c.crashService(false) },
		func() { adapter.Stop(syscall.SIGKILL); adapter.Start() },
		func() { c.crashService(true) },
		c.crashAPIServer,
	}
	kinds := []Edit{DeviceTemplate("one"), c.template("quarter", partOfAGPU("10Gi")), DeviceClaim("shared"), Requests(GPU, "2"), scratch("zonal", "1Gi"), scratch("local", "1Gi")}
	for round := range 2 * len(faults) {
		for step := range 14 {
			namespace, pods := []string{"a", "b"}[random.IntN(2)], c.find(takesRoom)
			switch action := random.IntN(20); {
			case action < 2:
				c.reallocate(false)
			case action < 4:
				c.add(2, namespace, Gang(fmt.Sprint("g", round, "-", step), "2"), kinds[random.IntN(4)], kinds[4])
			case action < 10 || len(pods) == 0:
				c.add(1, namespace, kinds[random.IntN(len(kinds))])
			case action < 13:
				c.finish(pods[random.IntN(len(pods))])
			default:
				c.remove(pods[random.IntN(len(pods))])
			}
			time.Sleep(time.Duration(random.IntN(80)) * time.Millisecond)
		}
		faults[round%len(faults)]()
	}
	calm.Store(true)
	c.checkClaims()
	c.remove(c.find(waits)...)
	c.remove(c.find()...)
	c.add(12, "a", Requests(GPU, "1"), scratch("zonal", "1Gi"))
	c.expect(10, 0)
	c.checkClaims()
}

func TestPodsThatCannotStartDoNotHoldUpOthersWithTheSameClaim(t *testing.T) {
	c := newClusterWithControllers(t)
	c.playProvisioner(provisionsAnywhere)
	c.defineDevices()
	c.addGPUs(Node("n0", 9, "zone", "x"), 2, "")
	for i, claim := range []Edit{c.volumeClaim("data", claimSpec("zonal", "1Gi")), c.deviceClaim("a", "card", oneGPU)} {
		c.add(20, "a", claim, Gang(fmt.Sprint("large", i), "20"))
		c.add(1, "a", claim)
	}
	c.startAdapter()
	c.expect(2, 0)
	c.checkClaims()
}
