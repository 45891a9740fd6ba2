// Package kube is the adapter's side of the Kubernetes API: informers, writes and the lease.
package kube

import (
	"context"
	"maps"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"

	"fairfill/kubernetes/internal/translate"
)

// Clients reach one API server.
type Clients struct {
	Typed   kubernetes.Interface
	Dynamic dynamic.Interface
}

// Sink is told of each change to an object.
type Sink interface {
	Put(metav1.Object)
	Delete(metav1.Object)
}

// Watch feeds the sink until ctx ends. It returns once the sink has every object that exists.
func Watch(ctx context.Context, client kubernetes.Interface, sink Sink) error {
	core, storage := client.CoreV1().RESTClient(), client.StorageV1().RESTClient()
	var synced []cache.InformerSynced
	for _, each := range []struct {
		api      rest.Interface
		resource string
		example  runtime.Object
	}{
		{core, "pods", &corev1.Pod{}},
		{core, "nodes", &corev1.Node{}},
		{core, "namespaces", &corev1.Namespace{}},
		{core, "persistentvolumeclaims", &corev1.PersistentVolumeClaim{}},
		{core, "persistentvolumes", &corev1.PersistentVolume{}},
		{storage, "csinodes", &storagev1.CSINode{}},
		{storage, "csidrivers", &storagev1.CSIDriver{}},
		{storage, "volumeattachments", &storagev1.VolumeAttachment{}},
		{client.PolicyV1().RESTClient(), "poddisruptionbudgets", &policyv1.PodDisruptionBudget{}},
	} {
		synced = append(synced, inform(ctx, listWatchOf(each.api, each.resource), each.example, sink))
	}
	if !cache.WaitForCacheSync(ctx.Done(), synced...) {
		return ctx.Err()
	}
	return nil
}

func listWatchOf(api rest.Interface, resource string) *cache.ListWatch {
	return cache.NewFilteredListWatchFromClient(api, resource, metav1.NamespaceAll, readLatest)
}

// readLatest forbids a stale first list, which could lack the last leader's bindings.
func readLatest(options *metav1.ListOptions) {
	if options.ResourceVersion == "0" {
		options.ResourceVersion = ""
	}
}

func inform(ctx context.Context, source cache.ListerWatcher, example runtime.Object, sink Sink) cache.InformerSynced {
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: source,
		ObjectType:    example,
		Transform:     trim,
		Handler:       handlerFor(sink),
	})
	go informer.RunWithContext(ctx)
	return informer.HasSynced
}

func handlerFor(sink Sink) cache.ResourceEventHandler {
	return cache.ResourceEventHandlerFuncs{
		AddFunc: func(object any) { sink.Put(object.(metav1.Object)) },
		UpdateFunc: func(before, after any) {
			// After a gap in the watch, one object may have taken another's name.
			if old := before.(metav1.Object); old.GetUID() != after.(metav1.Object).GetUID() {
				sink.Delete(old)
			}
			sink.Put(after.(metav1.Object))
		},
		DeleteFunc: func(object any) {
			if missed, ok := object.(cache.DeletedFinalStateUnknown); ok {
				object = missed.Obj
			}
			if gone, ok := object.(metav1.Object); ok {
				sink.Delete(gone)
			}
		},
	}
}

// trim drops the bulky parts that no rule reads.
func trim(object any) (any, error) {
	if meta, ok := object.(metav1.Object); ok {
		if owner := translate.ReadOwner(meta); owner != nil {
			return owner, nil
		}
		meta.SetManagedFields(nil)
	}
	switch object := object.(type) {
	case *unstructured.Unstructured:
		if queue := translate.ReadQueueObject(object); queue != nil {
			return queue, nil
		}
	case *corev1.Node:
		object.Annotations, object.Status.Images = nil, nil
	case *corev1.Pod:
		maps.DeleteFunc(object.Annotations, func(key, _ string) bool { return !translate.PodAnnotations.Has(key) })
		for _, containers := range [][]corev1.Container{object.Spec.InitContainers, object.Spec.Containers} {
			for i := range containers {
				c := &containers[i]
				c.Command, c.Args, c.Env, c.EnvFrom = nil, nil, nil, nil
				c.StartupProbe, c.LivenessProbe, c.ReadinessProbe = nil, nil, nil
			}
		}
	}
	return object, nil
}
