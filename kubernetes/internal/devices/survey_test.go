package devices_test

import (
	"fmt"
	"testing"
	"time"

	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/util/yaml"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/inventory"
	. "fairfill/kubernetes/internal/testpods"
)

const (
	oneGPU    = "{name: gpu, exactly: {deviceClassName: gpu, allocationMode: ExactCount, count: 1, tolerations: [{key: slow, operator: Exists}]}}"
	shareable = "allowMultipleAllocations: true"
)

func part(name, memory string, count int) string {
	return fmt.Sprintf("{name: %s, exactly: {deviceClassName: gpu, allocationMode: ExactCount, count: %d, capacity: {requests: {memory: %s}}}}", name, count, memory)
}

func parse[Object any](t *testing.T, format string, values ...any) *Object {
	object := new(Object)
	if err := yaml.Unmarshal(fmt.Appendf([]byte("---\n"), format, values...), object); err != nil {
		t.Fatal(err)
	}
	return object
}

// node has two GPUs of 40 GiB.
type node struct {
	*testing.T
	catalog *devices.Catalog
}

// newNode takes the further fields of each GPU.
func newNode(t *testing.T, first, second string) node {
	cluster := inventory.NewCluster()
	cluster.SetNode("n0", Node("n0", 9))
	catalog := devices.NewCatalog(cluster)
	catalog.Set(parse[resourcev1.DeviceClass](t, "{metadata: {name: gpu}}"), true)
	catalog.Set(parse[resourcev1.ResourceSlice](t, `{metadata: {name: n0}, spec: {driver: gpu.test, nodeName: n0, pool: {name: n0, resourceSliceCount: 1},
  devices: [{name: first, capacity: {memory: {value: 40Gi}}, %s}, {name: second, capacity: {memory: {value: 40Gi}}, %s}]}}`, first, second), true)
	catalog.Refresh()
	return node{t, catalog}
}

func (n node) podWith(name, requests string) *inventory.Pod {
	n.catalog.SetClaim(parse[resourcev1.ResourceClaim](n.T, "{metadata: {name: %s, namespace: a}, spec: {devices: {requests: [%s]}}}", name, requests), true)
	return inventory.NewPod(Pod("a", name, DeviceClaim(name)))
}

// fill places pods with these requests until the allocator finds nothing.
func (n node) fill(requests string) {
	for i := 0; ; i++ {
		pod := n.podWith(fmt.Sprint("p", i), requests)
		if _, err := n.catalog.Assume(pod, "n0", nil); err != nil {
			return
		}
		n.catalog.CountUser(devices.KeysOf(pod)[0], 1)
	}
}

func (n node) isOpenTo(requests string) bool {
	pod := n.podWith("late", requests)
	survey := n.catalog.NewSurvey(n.catalog.NeedOf(pod, devices.KeysOf(pod)))
	if survey.Start(func() {}); !survey.Collect(time.Now().Add(time.Minute)) || survey.Err != nil {
		n.Fatal("the survey failed:", survey.Err)
	}
	return len(survey.Nodes) > 0
}

func TestAFullNodeIsOpenOnlyWhereRoomForTheDemandIsRoomForTheClaim(t *testing.T) {
	const slow, broken = "taints: [{key: slow, effect: NoSchedule}]", "taints: [{key: broken, effect: NoSchedule}]"
	for _, each := range []struct {
		name, first, second, requests string
		isOpen                        bool
	}{
		{"equal devices", "", "", oneGPU, true},
		{"equal taints", slow, slow, oneGPU, true},
		{"different taints", slow, broken, oneGPU, false},
		{"one part", shareable, shareable, part("gpu", "10Gi", 1), true},
		{"two whole cards", shareable, shareable, part("gpu", "40Gi", 2), true},
		{"parts of two cards", shareable, shareable, part("gpu", "10Gi", 2), false},
		{"parts that are rounded down", shareable, shareable, part("left", "30Gi", 1) + ", " + part("right", "30Gi", 1), false},
	} {
		t.Run(each.name, func(t *testing.T) {
			if !newNode(t, each.first, each.second).isOpenTo(each.requests) {
				t.Error("the empty node is closed")
			}
			n := newNode(t, each.first, each.second)
			if n.fill(each.requests); n.isOpenTo(each.requests) != each.isOpen {
				t.Errorf("that the full node is open is not %v", each.isOpen)
			}
		})
	}
}
