package controller_test

import (
	"errors"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill/kubernetes/internal/controller"
	"fairfill/kubernetes/internal/devices"
	. "fairfill/kubernetes/internal/testpods"
	"fairfill/kubernetes/internal/volumes"
)

// laggingClaims writes a pod's devices and then fails, as at a conflict over its volume. The test plays the informer.
type laggingClaims struct {
	controller.Kubernetes
	written chan *resourcev1.ResourceClaim
}

func (l laggingClaims) Prepare(_ *corev1.Pod, _ string, _ *volumes.Binding, ofDevices *devices.Binding, done func(error)) {
	select {
	case l.written <- ofDevices.Claims[0]:
	default:
	}
	done(errors.New("a conflict"))
}

func TestTheDeviceOfAFailedBindingIsNotGivenOutWhileTheInformerLags(t *testing.T) {
	w := newWorld(t, 9)
	written := make(chan *resourcev1.ResourceClaim, 9)
	w.Kubernetes = laggingClaims{written: written}
	w.put(&resourcev1.DeviceClass{ObjectMeta: metav1.ObjectMeta{Name: "gpu"}}, &resourcev1.ResourceSlice{
		ObjectMeta: metav1.ObjectMeta{Name: "n0"},
		Spec: resourcev1.ResourceSliceSpec{
			Driver: "gpu.test", NodeName: new("n0"), Pool: resourcev1.ResourcePool{Name: "n0", ResourceSliceCount: 1}, Devices: []resourcev1.Device{{Name: "only"}},
		},
	})
	for _, name := range []string{"first", "second"} {
		w.put(Pod("a", name, DeviceClaim(name)), &resourcev1.ResourceClaim{
			ObjectMeta: metav1.ObjectMeta{Namespace: "a", Name: name, ResourceVersion: "1"},
			Spec: resourcev1.ResourceClaimSpec{Devices: resourcev1.DeviceClaim{Requests: []resourcev1.DeviceRequest{{
				Name: "gpu", Exactly: &resourcev1.ExactDeviceRequest{DeviceClassName: "gpu", AllocationMode: resourcev1.DeviceAllocationModeExactCount, Count: 1},
			}}}},
		})
	}
	w.start()
	first := <-written
	select {
	case second := <-written:
		t.Fatalf("the device of %s was also given to %s", first.Name, second.Name)
	case <-time.After(time.Second):
	}
	w.put(first)
	w.expectCount(1, says("a conflict"))
}
