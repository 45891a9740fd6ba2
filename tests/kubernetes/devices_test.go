package tests

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

const (
	// cardMemory is in GiB.
	cardMemory  = 40
	implicitGPU = "deviceclass.resource.kubernetes.io/gpu.test"
	networkPool = "fabric"
	shareable   = "allowMultipleAllocations: true"

	oneGPU = "{name: gpu, exactly: {deviceClassName: gpu.test}}"
)

func partOfAGPU(memory string) string {
	return "{name: gpu, exactly: {deviceClassName: gpu.test, capacity: {requests: {memory: " + memory + "}}}}"
}

func gpuOfIndex(index int) string {
	return fmt.Sprintf(`{name: gpu, exactly: {deviceClassName: gpu.test, selectors: [{cel: {expression: 'device.attributes["gpu.test"].index == %d'}}]}}`, index)
}

// defineDevices makes the class gpu.test, which backs nvidia.com/gpu, and the template one.
func (c *cluster) defineDevices() {
	c.deviceClass("gpu.test", `device.driver == "gpu.test"`, "extendedResourceName: "+GPU)
	c.template("one", oneGPU)
}

func (c *cluster) deviceClass(name, expression, fields string) {
	c.apply(fmt.Sprintf(`{apiVersion: resource.k8s.io/v1, kind: DeviceClass, metadata: {name: %s}, spec: {selectors: [{cel: {expression: '%s'}}], %s}}`, name, expression, fields))
}

// template makes one in both namespaces.
func (c *cluster) template(name, requests string) Edit {
	const text = "---\n{apiVersion: resource.k8s.io/v1, kind: ResourceClaimTemplate, metadata: {name: %s, namespace: %s}, spec: {spec: {devices: {requests: [%s]}}}}\n"
	c.apply(fmt.Sprintf(text+text, name, "a", requests, name, "b", requests))
	return DeviceTemplate(name)
}

func (c *cluster) deviceClaim(namespace, name, requests string) Edit {
	c.apply(fmt.Sprintf("{apiVersion: resource.k8s.io/v1, kind: ResourceClaim, metadata: {name: %s, namespace: %s}, spec: {devices: {requests: [%s]}}}", name, namespace, requests))
	return DeviceClaim(name)
}

// addGPUs creates the node, and does its driver's part.
func (c *cluster) addGPUs(node *corev1.Node, count int, fields string) {
	c.create(node)
	c.publish(node.Name, "nodeName: "+node.Name, count, fields)
}

func (c *cluster) publish(pool, reach string, count int, fields string) {
	var devices []string
	for i := range count {
		devices = append(devices, fmt.Sprintf("{name: gpu-%d, attributes: {index: {int: %[1]d}, pool: {string: %s}}, capacity: {memory: {value: %dGi}}, %s}", i, pool, cardMemory, fields))
	}
	c.apply(fmt.Sprintf(`{apiVersion: resource.k8s.io/v1, kind: ResourceSlice, metadata: {name: %[1]s},
  spec: {driver: gpu.test, %s, pool: {name: %[1]s, generation: 1, resourceSliceCount: 1}, devices: [%[3]s]}}`, pool, reach, strings.Join(devices, ", ")))
}

// devicesInUse returns POOL/DEVICE for each allocation, in order.
func (c *cluster) devicesInUse() (devices []string) {
	for _, claim := range c.deviceClaims() {
		for _, result := range resultsOf(&claim) {
			devices = append(devices, result.Pool+"/"+result.Device)
		}
	}
	slices.Sort(devices)
	return devices
}

func (c *cluster) expectUse(queue, resource, amount string) {
	c.t.Helper()
	c.expectQueue(queue, func(status *fairfillv1.QueueStatus) bool { return status.GetUsed()[resource] == amount })
}

func TestClaimsTemplatesAndExtendedResourcesAreOneResourceUnderOneLimit(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	c.deviceClass("first.test", `device.attributes["gpu.test"].pool == "n0"`, "")
	c.run("kubectl annotate namespace a fairfill/limit=gpu.test=5")
	c.addGPUs(Node("n0", 9), 4, "")
	c.addGPUs(Node("n1", 9), 4, "")
	c.create(Node("plain", 99))
	c.add(1, "a", c.deviceClaim("a", "pair", "{name: gpus, exactly: {deviceClassName: first.test, count: 2}}"))
	adapter := c.startAdapter()
	c.expect(1, 0)
	c.add(1, "a", DeviceTemplate("one"))
	c.add(1, "a", Requests(GPU, "1"))
	c.add(1, "a", Requests(implicitGPU, "1"))
	c.expect(4, 0)
	c.expectUse("a", GPU, "5")
	c.add(1, "a", c.template("narrow", "{name: gpu, exactly: {deviceClassName: first.test}}"))
	c.add(1, "a", Requests(GPU, "1"))
	c.expectCount(2, isBlocked("the limit of the queue"))

	c.create(WithGPUs(Node("plugin", 9), 2))
	c.add(6, "b", Requests(GPU, "1"))
	c.expect(4, 5)
	c.expectCount(1, in("b"), says("insufficient "+GPU))
	c.add(1, "b", DeviceClaim("absent"))
	c.add(1, "b", c.template("unknown", "{name: gpu, exactly: {deviceClassName: tpu.test}}"))
	c.add(1, "b", c.template("ninth", gpuOfIndex(9)))
	c.expectCount(1, isBlocked(`"absent" does not exist`))
	c.expectCount(1, isBlocked(`the deviceClass "tpu.test"`))
	c.expectCount(1, says("no node has the devices"))
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}

func TestAnInitContainerBorrowsTheDevicesOfThoseAfterIt(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	c.addGPUs(Node("n0", 9), 4, "")
	container := func(name, gpus string) corev1.Container {
		amounts := corev1.ResourceList{GPU: resource.MustParse(gpus)}
		return corev1.Container{Name: name, Image: "none", Resources: corev1.ResourceRequirements{Limits: amounts}}
	}
	c.add(1, "a", func(pod *corev1.Pod) {
		sidecar := container("sidecar", "1")
		sidecar.RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
		pod.Spec.InitContainers = []corev1.Container{sidecar, container("warm", "3")}
		pod.Spec.Containers = []corev1.Container{container("main", "2")}
	})
	c.startAdapter()
	c.expect(1, 0)
	c.expectUse("a", GPU, "4")
	given := map[string][]string{}
	for _, mapping := range c.find()[0].Status.ExtendedResourceClaimStatus.RequestMappings {
		for _, result := range resultsOf(&c.deviceClaims()[0]) {
			if result.Request == mapping.RequestName {
				given[mapping.ContainerName] = append(given[mapping.ContainerName], result.Device)
			}
		}
	}
	if len(given["main"]) != 2 || len(given["warm"]) != 3 || len(given["sidecar"]) != 1 || slices.Contains(given["warm"], given["sidecar"][0]) {
		t.Errorf("the containers have %v", given)
	}
	c.checkClaims()
}

func TestPreemptionFreesDevicesForAShareAndAGuarantee(t *testing.T) {
	c := newClusterWithControllers(t)
	c.reallocateOften()
	c.defineDevices()
	c.addGPUs(Node("n0", 99), 4, "")
	c.deploy("a", "early", 4, DeviceTemplate("one"))
	adapter := c.startAdapter()
	c.expect(4, 0)
	c.add(3, "b", Requests(GPU, "1"))
	c.expect(2, 2)
	c.run("kubectl annotate namespace b fairfill/guarantee=requests." + GPU + "=3")
	c.expect(1, 3)
	c.expectEvictions(3)
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}

func TestNobodyIsEvictedWhereThatMightFreeTheWrongDevice(t *testing.T) {
	c := newClusterWithControllers(t)
	c.reallocateOften()
	c.defineDevices()
	c.addGPUs(Node("n0", 99), 3, "")
	c.create(Pod("a", "holder", c.template("last", gpuOfIndex(2))))
	c.startAdapter()
	c.expect(1, 0)
	c.deploy("a", "early", 2, DeviceTemplate("one"))
	c.expect(3, 0)
	c.add(2, "b", DeviceTemplate("last"))
	c.expectCount(2, says("no node has the devices"))
	c.expectCalm(3, 0)
	c.finish(c.find(named("holder"))...)
	c.expectCalm(2, 1)
	c.checkClaims()
}

func TestASharedClaimIsChargedOnce(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	c.run("kubectl annotate namespace a fairfill/limit=" + GPU + "=2")
	for _, name := range []string{"n0", "n1", "n2"} {
		c.addGPUs(Node(name, 3), 1, "")
	}
	c.add(3, "a", c.deviceClaim("a", "of-pods", oneGPU))
	c.add(3, "a", c.deviceClaim("a", "of-gang", oneGPU), Gang("g", "3"))
	adapter := c.startAdapter()
	c.expect(6, 0)
	c.expectUse("a", GPU, "2")
	c.remove(c.find(named("p0001"))...)
	c.expect(5, 0)
	c.expectUse("a", GPU, "2")
	c.remove(c.find(named("p0002"))...)
	c.finish(c.find(named("p0003"))...)
	c.expectUse("a", GPU, "1")
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}

func TestPackChoosesTheCardForAPartOfADevice(t *testing.T) {
	c := newClusterWithControllers(t)
	c.restartService("--policy=pack")
	c.defineDevices()
	c.addGPUs(Node("n0", 99), 3, shareable)
	cardUse := func(expected string) {
		t.Helper()
		Eventually(t, func() error {
			reply, err := c.client.GetServer(t.Context(), &fairfillv1.GetServerRequest{Name: "n0"})
			return errors.Join(err, expectEqual(reply.GetServer().GetDeviceUse()[GPU].GetUsed(), expected))
		})
	}
	// Its selector overrules the card that fairfilld chose, which must then be told.
	c.add(1, "a", c.template("on-last", strings.Replace(gpuOfIndex(2), "selectors", "capacity: {requests: {memory: 20Gi}}, selectors", 1)))
	adapter := c.startAdapter(noLease)
	c.expect(1, 0)
	cardUse("[0 0 0.5]")
	// Having seen that whole cards are wanted, pack spares them. The allocator by itself would take the first.
	c.add(2, "b", Requests(GPU, "1"))
	c.expect(1, 2)
	c.remove(c.find(in("b"))...)
	cardUse("[0 0 0.5]")
	c.add(2, "a", c.template("quarter", partOfAGPU("10Gi")))
	c.expect(3, 0)
	check(t, expectEqual(c.devicesInUse(), "[n0/gpu-2 n0/gpu-2 n0/gpu-2]"))
	c.expectUse("a", GPU, "1")
	c.add(3, "b", Requests(GPU, "1"))
	c.expect(3, 2)
	adapter.expectNoReturnedGrant(t)

	c.remove(c.find(in("b"), waits)...)
	c.remove(c.find(in("b"))...)
	cardUse("[0 0 1]")
	adapter.Stop(syscall.SIGKILL)
	c.crashService(true)
	adapter.Start()
	cardUse("[0 0 1]")
	c.checkClaims()
}

func TestTaintsAlternativesPartitionsAndNetworkDevicesAreTheAllocators(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	c.deviceClass("slice.test", `device.driver == "mig.test"`, "")
	c.addGPUs(Node("n0", 9), 2, "")
	c.apply(`{apiVersion: resource.k8s.io/v1, kind: DeviceTaintRule, metadata: {name: broken},
  spec: {deviceSelector: {device: gpu-0, pool: n0}, taint: {key: broken, effect: NoSchedule}}}`)
	c.create(Node("mig", 9))
	const slice = "---\n{apiVersion: resource.k8s.io/v1, kind: ResourceSlice, metadata: {name: %s}, spec: {driver: mig.test, nodeName: mig, pool: {name: mig, generation: 1, resourceSliceCount: 2}, %s}}\n"
	const part = "{name: %s, consumesCounters: [{counterSet: card, counters: {memory: {value: %dGi}}}]}"
	c.apply(fmt.Sprintf(slice+slice, "counters", "sharedCounters: [{name: card, counters: {memory: {value: 40Gi}}}]",
		"parts", fmt.Sprintf("devices: ["+part+", "+part+", "+part+"]", "left", 20, "right", 20, "whole", 40)))
	c.add(4, "a", c.template("either", "{name: gpu, firstAvailable: [{name: card, deviceClassName: gpu.test}, {name: part, deviceClassName: slice.test}]}"))
	c.startAdapter()
	c.expect(3, 0)
	check(t, expectEqual(c.devicesInUse(), "[mig/left mig/right n0/gpu-1]"))
	c.expectUse("a", "slice.test", "2")
	c.run("kubectl delete devicetaintrule broken")
	c.expect(4, 0)

	c.publish(networkPool, "allNodes: true", 2, "")
	c.add(3, "b", DeviceTemplate("one"))
	c.expect(4, 2)
	c.checkClaims()
}

func TestADeviceThatMustBeMadeReadyHoldsItsPodAndIsFreedIfThatFails(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	const conditions = "bindsToNode: true, bindingConditions: [Attached], bindingFailureConditions: [Lost]"
	c.addGPUs(Node("n0", 1, "first", "yes"), 1, conditions)
	c.addGPUs(Node("n1", 1), 1, conditions)
	c.add(1, "a", DeviceTemplate("one"), Prefers(1, "first", "yes"))
	c.startAdapter()
	report := func(node, condition string) {
		t.Helper()
		Eventually(t, func() error { return expectEqual(c.devicesInUse(), "["+node+"/gpu-0]") })
		c.expectCount(1, waits, isNominated)
		claim := c.deviceClaims()[0]
		claim.Status.Devices = []resourcev1.AllocatedDeviceStatus{{Driver: "gpu.test", Pool: node, Device: "gpu-0",
			Conditions: []metav1.Condition{{Type: condition, Status: metav1.ConditionTrue, Reason: "Test", LastTransitionTime: metav1.Now()}}}}
		Must(c.api.ResourceV1().ResourceClaims("a").UpdateStatus(t.Context(), &claim, metav1.UpdateOptions{}))
	}
	report("n0", "Lost")
	report("n1", "Attached")
	c.expect(1, 0)
	c.checkClaims()
}

func TestTheDevicesOfABindingThatIsRefusedGoToOthers(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	c.addGPUs(Node("n0", 9), 2, "")
	var refusals atomic.Int64
	c.interceptBindings(func(namespace, _ string) error {
		if namespace == "a" {
			refusals.Add(1)
			return errors.New("not today")
		}
		return nil
	})
	c.add(1, "a", DeviceTemplate("one"))
	c.add(1, "a", Requests(GPU, "1"))
	c.startAdapter()
	Eventually(t, func() error { return expectEqual(refusals.Load() >= 2, "true") })
	c.add(2, "b", Requests(GPU, "1"))
	c.expect(0, 2)
	c.checkClaims()
}

func TestTheDevicesOfKubeSchedulersPodsCountAndADriversRestartEvictsNothing(t *testing.T) {
	c := newClusterWithControllers(t)
	c.reallocateOften()
	c.startKubeScheduler()
	c.defineDevices()
	c.addGPUs(Node("n0", 9), 4, "")
	c.add(1, "a", DeviceTemplate("one"), Foreign(""))
	c.add(1, "a", Requests(GPU, "1"), Foreign(""))
	c.expectCount(2, in("a"), takesRoom)
	c.add(3, "b", DeviceTemplate("one"))
	c.startAdapter()
	c.expect(2, 2)
	c.expectUse("a", GPU, "2")
	c.run("kubectl delete resourceslice n0")
	c.expectCalm(2, 2)
	c.expectUse("b", GPU, "2")
	c.publish("n0", "nodeName: n0", 5, "")
	c.expectCalm(2, 3)
	c.checkClaims()
}

func TestAPodWhoseStatusNamesAClaimKeepsOffNodesWithADevicePlugin(t *testing.T) {
	c := newClusterWithControllers(t)
	c.defineDevices()
	c.addGPUs(Node("n0", 9), 1, "")
	var accepts atomic.Bool
	c.interceptBindings(func(string, string) error {
		if !accepts.Load() {
			return errors.New("not today")
		}
		return nil
	})
	c.add(1, "a", Requests(GPU, "1"))
	adapter := c.startAdapter()
	c.expectOutput("kubectl get events -n a", "not today")
	c.run("kubectl cordon n0")
	c.expectCount(1, says("cordoned"))
	accepts.Store(true)
	c.create(WithGPUs(Node("plugin", 9), 2))
	c.add(1, "b", Requests(GPU, "1"))
	c.expect(0, 1)
	c.run("kubectl uncordon n0")
	c.expect(1, 1)
	adapter.expectNoReturnedGrant(t)
	c.checkClaims()
}
