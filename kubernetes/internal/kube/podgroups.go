package kube

import (
	"context"
	"log/slog"
	"maps"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/tools/cache"

	"fairfill/kubernetes/internal/translate"
)

const discoveryInterval = 10 * time.Second

// WatchPodGroups is Watch for each PodGroup API that the cluster has, or gets later. One that does
// not answer holds up only its own gangs.
func WatchPodGroups(ctx context.Context, client dynamic.Interface, sink Sink) {
	absent := maps.Clone(translate.PodGroupResources)
	discover := func(ctx context.Context) (done bool, _ error) {
		for source, resource := range absent {
			if err := watchIfServed(ctx, client.Resource(resource), sink); err == nil {
				slog.Info("watching PodGroups", "api", source)
				delete(absent, source)
			} else if !apierrors.IsNotFound(err) && ctx.Err() == nil {
				slog.Warn("cannot list PodGroups", "api", source, "error", err)
			}
		}
		return len(absent) == 0, nil
	}
	discover(ctx)
	go wait.PollUntilContextCancel(ctx, discoveryInterval, false, discover)
}

func watchIfServed(ctx context.Context, api dynamic.ResourceInterface, sink Sink) error {
	starting, cancel := context.WithTimeout(ctx, discoveryInterval)
	defer cancel()
	if _, err := api.List(starting, metav1.ListOptions{Limit: 1}); err != nil {
		return err
	}
	source := &cache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
			return api.List(ctx, options)
		},
		WatchFuncWithContext: api.Watch,
	}
	cache.WaitForCacheSync(starting.Done(), inform(ctx, source, &unstructured.Unstructured{}, sink))
	return nil
}
