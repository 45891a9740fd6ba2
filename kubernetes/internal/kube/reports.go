package kube

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	recordutil "k8s.io/client-go/tools/record/util"
)

const (
	component        = "fairfill"
	mostMessageBytes = 1000
	// Past this, events that only tell of a success are dropped.
	mostWaitingEvents = 20_000
)

// ReportWaiting sets PodScheduled to false and records an event, unless the pod has changed.
func (w *Writer) ReportWaiting(pod *corev1.Pod, reason, message string) {
	w.setWaiting(pod, reason, shortened(message), true)
}

// UpdateWaiting does the same without an event.
func (w *Writer) UpdateWaiting(pod *corev1.Pod, reason, message string) {
	w.setWaiting(pod, reason, shortened(message), false)
}

func (w *Writer) setWaiting(pod *corev1.Pod, reason, message string, recordsEvent bool) {
	condition := corev1.PodCondition{
		Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: reason, Message: message,
		LastTransitionTime: metav1.Now(), ObservedGeneration: pod.Generation,
	}
	for _, old := range pod.Status.Conditions {
		if old.Type != condition.Type || old.Status != condition.Status {
			continue
		}
		if old.Reason == reason && old.Message == message {
			return
		}
		if !old.LastTransitionTime.IsZero() {
			condition.LastTransitionTime = old.LastTransitionTime
		}
	}
	w.reports.add(pod.UID, func(ctx context.Context) {
		if w.patchStatus(ctx, pod, map[string]any{"conditions": []corev1.PodCondition{condition}}) && recordsEvent {
			w.record(ctx, referenceTo("Pod", pod), corev1.EventTypeWarning, "FailedScheduling", message)
		}
	})
}

// Nominate sets status.nominatedNodeName, or with "" clears it, unless the pod has changed.
func (w *Writer) Nominate(pod *corev1.Pod, node string) {
	w.nominations.add(pod.UID, func(ctx context.Context) {
		w.patchStatus(ctx, pod, map[string]any{"nominatedNodeName": node})
	})
}

// patchStatus reports whether the patch was made.
func (w *Writer) patchStatus(ctx context.Context, pod *corev1.Pod, status map[string]any) bool {
	// The version keeps a late report off a pod that has been bound meanwhile.
	patch, _ := json.Marshal(map[string]any{"metadata": map[string]any{"resourceVersion": pod.ResourceVersion}, "status": status})
	err := withTimeout(ctx, func(ctx context.Context) error {
		_, err := w.client.CoreV1().Pods(pod.Namespace).Patch(ctx, pod.Name, types.StrategicMergePatchType, patch, metav1.PatchOptions{}, "status")
		return err
	})
	if isNoteworthy(ctx, err) {
		slog.Warn("cannot set a pod's status", "namespace", pod.Namespace, "pod", pod.Name, "error", err)
	}
	return err == nil
}

// Warn records an event about a Namespace or a Node.
func (w *Writer) Warn(kind string, object metav1.Object, reason, message string) {
	w.reports.add(object.GetUID(), func(ctx context.Context) {
		w.record(ctx, referenceTo(kind, object), corev1.EventTypeWarning, reason, shortened(message))
	})
}

func (w *Writer) recordLater(pod *corev1.Pod, eventType, reason, message string) {
	if about := referenceTo("Pod", pod); w.events.keys.Len() < mostWaitingEvents {
		w.events.add(pod.UID, func(ctx context.Context) { w.record(ctx, about, eventType, reason, message) })
	}
}

// record does without client-go's recorder, which drops all but the first thousand events of a burst.
func (w *Writer) record(ctx context.Context, about corev1.ObjectReference, eventType, reason, message string) {
	now := metav1.Now()
	event := &corev1.Event{
		ObjectMeta:     metav1.ObjectMeta{Name: recordutil.GenerateEventName(about.Name, now.UnixNano())},
		InvolvedObject: about, Type: eventType, Reason: reason, Message: message,
		FirstTimestamp: now, LastTimestamp: now, Count: 1,
		Source: corev1.EventSource{Component: component}, ReportingController: component, ReportingInstance: w.identity,
	}
	err := withTimeout(ctx, func(ctx context.Context) error {
		_, err := w.client.CoreV1().Events(cmp.Or(about.Namespace, metav1.NamespaceDefault)).Create(ctx, event, metav1.CreateOptions{})
		return err
	})
	if err != nil && ctx.Err() == nil && !apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause) {
		slog.Warn("cannot record an event", "namespace", about.Namespace, "name", about.Name, "error", err)
	}
}

func referenceTo(kind string, object metav1.Object) corev1.ObjectReference {
	return corev1.ObjectReference{APIVersion: "v1", Kind: kind, Namespace: object.GetNamespace(), Name: object.GetName(), UID: object.GetUID()}
}

func shortened(message string) string {
	if len(message) <= mostMessageBytes {
		return message
	}
	return strings.ToValidUTF8(message[:mostMessageBytes], "") + "…"
}
