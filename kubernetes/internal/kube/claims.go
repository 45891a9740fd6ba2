package kube

// The writes that come before the binding of a pod with unbound volumes or with devices, and their undoing.

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/retry"
	"k8s.io/dynamic-resource-allocation/resourceclaim"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/volumes"
)

// Prepare nominates the pod to the node, and then writes its claims. Either binding may be nil.
func (w *Writer) Prepare(pod *corev1.Pod, node string, ofVolumes *volumes.Binding, ofDevices *devices.Binding, done func(error)) {
	w.reports.cancel(pod.UID)
	w.nominations.cancel(pod.UID)
	w.bindings.add(pod.UID, func(ctx context.Context) {
		done(withTimeout(ctx, func(ctx context.Context) error {
			// The nomination comes first, since after a crash it says which task was the pod's.
			status := map[string]any{"nominatedNodeName": node}
			if ofDevices != nil && ofDevices.Extended != nil {
				status["extendedResourceClaimStatus"] = ofDevices.Extended
			}
			patch, _ := json.Marshal(map[string]any{"metadata": map[string]any{"uid": pod.UID}, "status": status})
			_, err := w.client.CoreV1().Pods(pod.Namespace).Patch(ctx, pod.Name, types.MergePatchType, patch, metav1.PatchOptions{}, "status")
			// Devices can be given back and volumes cannot, so the volumes come last.
			if err == nil && ofDevices != nil {
				err = w.writeDevices(ctx, pod, ofDevices)
			}
			if err == nil && ofVolumes != nil {
				err = w.writeVolumes(ctx, ofVolumes)
			}
			return err
		}))
	})
}

func (w *Writer) writeVolumes(ctx context.Context, binding *volumes.Binding) error {
	for _, volume := range binding.Volumes {
		if _, err := w.client.CoreV1().PersistentVolumes().Update(ctx, volume.DeepCopy(), metav1.UpdateOptions{}); err != nil {
			return err
		}
	}
	for _, claim := range binding.Claims {
		if _, err := w.client.CoreV1().PersistentVolumeClaims(claim.Namespace).Update(ctx, claim.DeepCopy(), metav1.UpdateOptions{}); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) writeDevices(ctx context.Context, pod *corev1.Pod, binding *devices.Binding) error {
	for _, wanted := range binding.Claims {
		if err := w.reserve(ctx, pod, wanted, binding.IsNew[devices.KeyOf(wanted)]); err != nil {
			return fmt.Errorf("the resourceClaim %q: %w", wanted.Name, err)
		}
	}
	return nil
}

// manyWriters is for a claim that all members of a gang reserve at once.
var manyWriters = wait.Backoff{Steps: 4 * binders, Duration: 10 * time.Millisecond, Jitter: 5}

// reserve adds the finalizer before the allocation, since without it no controller would free the devices.
func (w *Writer) reserve(ctx context.Context, pod *corev1.Pod, wanted *resourcev1.ResourceClaim, isNew bool) error {
	claims := w.client.ResourceV1().ResourceClaims(wanted.Namespace)
	return retry.RetryOnConflict(manyWriters, func() (err error) {
		var claim *resourcev1.ResourceClaim
		if wanted.ResourceVersion == "" {
			claim = &resourcev1.ResourceClaim{ObjectMeta: *wanted.ObjectMeta.DeepCopy(), Spec: wanted.Spec}
			claim.Finalizers = []string{resourcev1.Finalizer}
			if claim, err = claims.Create(ctx, claim, metav1.CreateOptions{}); err == nil {
				wanted = &resourcev1.ResourceClaim{ObjectMeta: claim.ObjectMeta, Status: wanted.Status}
			}
		} else {
			claim, err = claims.Get(ctx, wanted.Name, metav1.GetOptions{})
		}
		switch {
		case err != nil:
			return err
		case claim.UID != wanted.UID || claim.DeletionTimestamp != nil:
			return errors.New("it was deleted meanwhile")
		case claim.Status.Allocation == nil && !isNew, claim.Status.Allocation != nil && !haveTheSameDevices(claim, wanted):
			return errors.New("its allocation has changed meanwhile")
		case resourceclaim.IsReservedForPod(pod, claim, false):
			return nil
		}
		if claim.Status.Allocation == nil {
			if !slices.Contains(claim.Finalizers, resourcev1.Finalizer) {
				claim.Finalizers = append(claim.Finalizers, resourcev1.Finalizer)
				if claim, err = claims.Update(ctx, claim, metav1.UpdateOptions{}); err != nil {
					return err
				}
			}
			claim.Status.Allocation = wanted.Status.Allocation
		}
		claim.Status.ReservedFor = append(claim.Status.ReservedFor, resourcev1.ResourceClaimConsumerReference{Resource: "pods", Name: pod.Name, UID: pod.UID})
		_, err = claims.UpdateStatus(ctx, claim, metav1.UpdateOptions{})
		return err
	})
}

func haveTheSameDevices(a, b *resourcev1.ResourceClaim) bool {
	return equality.Semantic.DeepEqual(a.Status.Allocation.Devices.Results, b.Status.Allocation.Devices.Results)
}

// Unreserve takes a pod that is not bound off these claims, and frees those that nobody else uses.
// It leaves a claim that has changed.
func (w *Writer) Unreserve(pod *corev1.Pod, claims []*resourcev1.ResourceClaim) {
	w.objects.add(pod.UID, func(ctx context.Context) {
		err := withTimeout(ctx, func(ctx context.Context) error {
			// The informer may not show yet that a binding was made after all.
			now, err := w.client.CoreV1().Pods(pod.Namespace).Get(ctx, pod.Name, metav1.GetOptions{})
			for i := 0; err == nil && now.Spec.NodeName == "" && i < len(claims); i++ {
				err = w.unreserve(ctx, pod, claims[i].DeepCopy())
			}
			return err
		})
		if isNoteworthy(ctx, err) {
			slog.Warn("cannot free a pod's devices", "namespace", pod.Namespace, "pod", pod.Name, "error", err)
		}
	})
}

func (w *Writer) unreserve(ctx context.Context, pod *corev1.Pod, claim *resourcev1.ResourceClaim) error {
	claims := w.client.ResourceV1().ResourceClaims(claim.Namespace)
	claim.Status.ReservedFor = slices.DeleteFunc(claim.Status.ReservedFor, func(user resourcev1.ResourceClaimConsumerReference) bool { return user.UID == pod.UID })
	if len(claim.Status.ReservedFor) == 0 {
		claim.Status.Allocation, claim.Status.Devices = nil, nil
	}
	claim, err := claims.UpdateStatus(ctx, claim, metav1.UpdateOptions{})
	if err != nil || claim.Status.Allocation != nil {
		return err
	}
	claim.Finalizers = slices.DeleteFunc(claim.Finalizers, func(name string) bool { return name == resourcev1.Finalizer })
	if claim, err = claims.Update(ctx, claim, metav1.UpdateOptions{}); err != nil || !devices.IsMadeFor(claim, pod) {
		return err
	}
	return claims.Delete(ctx, claim.Name, metav1.DeleteOptions{Preconditions: metav1.NewUIDPreconditions(string(claim.UID))})
}
