package kube

// The requests about objects other than pods and their claims.

import (
	"context"
	"encoding/json"
	"log/slog"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"

	"fairfill/kubernetes/internal/translate"
)

// LookUp calls missing if the owner does not exist, or the adapter may not read it.
func (w *Writer) LookUp(owner translate.OwnerKey, missing func()) {
	w.objects.add(types.UID(owner.Kind.Name+"/"+owner.Namespace+"/"+owner.Name), func(ctx context.Context) {
		for _, version := range owner.Kind.Resources {
			err := withTimeout(ctx, func(ctx context.Context) error {
				_, err := w.dynamic.Resource(version).Namespace(owner.Namespace).Get(ctx, owner.Name, metav1.GetOptions{})
				return err
			})
			if !isAbsence(err) {
				return
			}
		}
		missing()
	})
}

// Enqueue gives a PodGroup of Volcano's the phase Inqueue, unless it has changed.
func (w *Writer) Enqueue(group *unstructured.Unstructured) {
	w.objects.add(group.GetUID(), func(ctx context.Context) {
		groups := w.dynamic.Resource(translate.PodGroupResources[translate.Volcano][0]).Namespace(group.GetNamespace())
		patch, _ := json.Marshal(map[string]any{
			"metadata": map[string]any{"resourceVersion": group.GetResourceVersion()},
			"status":   map[string]any{"phase": "Inqueue"},
		})
		err := withTimeout(ctx, func(ctx context.Context) error {
			// Whether the status is a subresource depends on the release of Volcano.
			_, err := groups.Patch(ctx, group.GetName(), types.MergePatchType, patch, metav1.PatchOptions{}, "status")
			if isAbsence(err) {
				_, err = groups.Patch(ctx, group.GetName(), types.MergePatchType, patch, metav1.PatchOptions{})
			}
			return err
		})
		if isNoteworthy(ctx, err) {
			slog.Warn("cannot set a PodGroup's phase", "namespace", group.GetNamespace(), "name", group.GetName(), "error", err)
		}
	})
}

// SetQueueStatus replaces the status of a Queue.
func (w *Writer) SetQueueStatus(queue *translate.QueueObject, status translate.QueueObjectStatus) {
	w.reports.add(queue.UID, func(ctx context.Context) {
		patch, _ := json.Marshal([]map[string]any{{"op": "add", "path": "/status", "value": status}})
		err := withTimeout(ctx, func(ctx context.Context) error {
			_, err := w.dynamic.Resource(translate.QueueResource).Patch(ctx, queue.Name, types.JSONPatchType, patch, metav1.PatchOptions{}, "status")
			return err
		})
		if isNoteworthy(ctx, err) {
			slog.Warn("cannot set a Queue's status", "name", queue.Name, "error", err)
		}
	})
}
