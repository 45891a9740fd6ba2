package kube

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/kubernetes"

	"fairfill/kubernetes/internal/metrics"
)

const (
	requestTimeout = 30 * time.Second
	retryPause     = 500 * time.Millisecond
	// The client has no rate limit. These bound what it asks of the API server at once.
	binders    = 32
	evictors   = 32
	nominators = 4
	reporters  = 4
	recorders  = 1
	others     = 8
)

// Writer makes the adapter's changes in Kubernetes. Each kind has its own work queue, so that
// thousands of reports hold up no binding.
type Writer struct {
	client   kubernetes.Interface
	dynamic  dynamic.Interface
	identity string

	bindings, evictions, nominations, reports, events, objects *workQueue
}

// NewWriter returns a writer that signs its events with the identity.
func NewWriter(clients Clients, identity string) *Writer {
	w := &Writer{clients.Typed, clients.Dynamic, identity, newWorkQueue(), newWorkQueue(), newWorkQueue(), newWorkQueue(), newWorkQueue(), newWorkQueue()}
	// If victims end quickly, most pods are bound before their turn comes, and need no nomination.
	w.nominations.yieldsTo = w.evictions
	return w
}

// Run returns once ctx has ended and no request is under way.
func (w *Writer) Run(ctx context.Context) {
	var running sync.WaitGroup
	for queue, workers := range map[*workQueue]int{
		w.bindings: binders, w.evictions: evictors, w.nominations: nominators, w.reports: reporters, w.events: recorders, w.objects: others,
	} {
		running.Go(func() { queue.run(ctx, workers) })
	}
	running.Wait()
}

// Bind fails only if the pod is known not to be bound.
func (w *Writer) Bind(pod *corev1.Pod, node string, annotations map[string]string, done func(error)) {
	w.reports.cancel(pod.UID)
	w.nominations.cancel(pod.UID)
	w.bindings.add(pod.UID, func(ctx context.Context) {
		err := w.bind(ctx, pod, node, annotations)
		if ctx.Err() != nil {
			return
		}
		metrics.Bindings.Count(err)
		if err == nil {
			w.recordLater(pod, corev1.EventTypeNormal, "Scheduled", "Successfully assigned "+pod.Namespace+"/"+pod.Name+" to "+node)
		} else if errors.Is(err, errBoundElsewhere) {
			err = nil // The informer will say where.
		}
		done(err)
	})
}

var errBoundElsewhere = errors.New("the pod is bound to another node")

func (w *Writer) bind(ctx context.Context, pod *corev1.Pod, node string, annotations map[string]string) error {
	pods := w.client.CoreV1().Pods(pod.Namespace)
	binding := &corev1.Binding{
		ObjectMeta: metav1.ObjectMeta{Name: pod.Name, UID: pod.UID, Annotations: annotations},
		Target:     corev1.ObjectReference{Kind: "Node", Name: node},
	}
	err := withTimeout(ctx, func(ctx context.Context) error { return pods.Bind(ctx, binding, metav1.CreateOptions{}) })
	if err == nil || isDenial(err) {
		return err
	}
	// The binding may have been made all the same, so the pod keeps its room until that is known.
	wait.PollUntilContextCancel(ctx, retryPause, false, func(ctx context.Context) (bool, error) {
		return nil == withTimeout(ctx, func(ctx context.Context) error {
			now, readErr := pods.Get(ctx, pod.Name, metav1.GetOptions{})
			switch {
			case apierrors.IsNotFound(readErr):
			case readErr != nil:
				return readErr
			case now.UID != pod.UID || now.Spec.NodeName == "":
			case now.Spec.NodeName == node:
				err = nil
			default:
				err = errBoundElsewhere
			}
			return nil
		}), nil
	})
	return err
}

// isDenial reports whether the API server has said that it did nothing. A conflict is no denial,
// since it may mean that the pod is bound.
func isDenial(err error) bool {
	var answer apierrors.APIStatus
	if !errors.As(err, &answer) {
		return false
	}
	code := answer.Status().Code
	return code < http.StatusInternalServerError && code != http.StatusConflict
}

// Evict goes through the Eviction API, so that disruption budgets hold.
func (w *Writer) Evict(pod *corev1.Pod, reason, message string, done func(error)) {
	w.evictions.add(pod.UID, func(ctx context.Context) {
		eviction := &policyv1.Eviction{
			ObjectMeta:    metav1.ObjectMeta{Namespace: pod.Namespace, Name: pod.Name},
			DeleteOptions: &metav1.DeleteOptions{Preconditions: metav1.NewUIDPreconditions(string(pod.UID))},
		}
		err := withTimeout(ctx, func(ctx context.Context) error { return w.client.CoreV1().Pods(pod.Namespace).EvictV1(ctx, eviction) })
		metrics.Evictions.Count(err)
		if err == nil {
			slog.Info("evicted a pod", "namespace", pod.Namespace, "pod", pod.Name, "node", pod.Spec.NodeName, "reason", reason)
			w.recordLater(pod, corev1.EventTypeNormal, reason, message)
		}
		done(err)
	})
}

func withTimeout(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return request(ctx)
}

// isNoteworthy is false for a write that only came too late.
func isNoteworthy(ctx context.Context, err error) bool {
	return err != nil && !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) && ctx.Err() == nil
}
