package kube

import (
	"context"
	"log/slog"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	resourcev1 "k8s.io/api/resource/v1"
	storagev1 "k8s.io/api/storage/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"

	"fairfill/kubernetes/internal/features"
	"fairfill/kubernetes/internal/translate"
)

const discoveryInterval = 10 * time.Second

// optionalAPI is a kind of object that a cluster may lack, or keep from the adapter.
type optionalAPI struct {
	name     string
	versions []*cache.ListWatch // The newest first.
	example  runtime.Object
	// isAwaited is set if it would do harm to go on without objects that exist. Any other API may be
	// another project's, and if that does not answer, it holds up only its own gangs.
	isAwaited bool
}

// WatchOptional is Watch for each API of these features that the cluster has, or gets later.
func WatchOptional(ctx context.Context, clients Clients, on features.Set, sink Sink) {
	absent := clients.optionalAPIs(on)
	discover := func(ctx context.Context) (done bool, _ error) {
		absent = slices.DeleteFunc(absent, func(api optionalAPI) bool { return api.watchIfServed(ctx, sink) })
		return len(absent) == 0, nil
	}
	discover(ctx)
	go wait.PollUntilContextCancel(ctx, discoveryInterval, false, discover)
}

func (c Clients) optionalAPIs(on features.Set) (apis []optionalAPI) {
	builtIn := func(client rest.Interface, resource string, example runtime.Object) {
		apis = append(apis, optionalAPI{resource, []*cache.ListWatch{listWatchOf(client, resource)}, example, true})
	}
	if storage := c.Typed.StorageV1().RESTClient(); on.Has(features.VolumeBinding) {
		builtIn(storage, "csistoragecapacities", &storagev1.CSIStorageCapacity{})
		builtIn(storage, "storageclasses", &storagev1.StorageClass{})
	}
	// The slices come last, so that no device is seen before the claim that holds it.
	if dra := c.Typed.ResourceV1().RESTClient(); on.Has(features.DRA) {
		builtIn(dra, "resourceclaims", &resourcev1.ResourceClaim{})
		builtIn(dra, "devicetaintrules", &resourcev1.DeviceTaintRule{})
		builtIn(dra, "deviceclasses", &resourcev1.DeviceClass{})
		builtIn(dra, "resourceslices", &resourcev1.ResourceSlice{})
	}
	if on.Has(features.QueueObjects) {
		apis = append(apis, c.customAPI(translate.QueueResource))
		apis[len(apis)-1].isAwaited = true
	}
	for _, versions := range translate.PodGroupResources {
		apis = append(apis, c.customAPI(versions...))
	}
	if !on.Has(features.OwnerGangs) {
		return apis
	}
	for _, kind := range translate.OwnerKinds {
		// These are many and change often, and protobuf costs a fraction of JSON.
		switch resource := kind.Resources[0]; resource.Group {
		case batchv1.GroupName:
			builtIn(c.Typed.BatchV1().RESTClient(), resource.Resource, nil)
		case "apps":
			builtIn(c.Typed.AppsV1().RESTClient(), resource.Resource, nil)
		default:
			apis = append(apis, c.customAPI(kind.Resources...))
		}
	}
	return apis
}

func (c Clients) customAPI(versions ...schema.GroupVersionResource) optionalAPI {
	api := optionalAPI{name: versions[0].GroupResource().String(), example: &unstructured.Unstructured{}}
	for _, version := range versions {
		objects := c.Dynamic.Resource(version)
		api.versions = append(api.versions, &cache.ListWatch{
			ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
				readLatest(&options)
				return objects.List(ctx, options)
			},
			WatchFuncWithContext: objects.Watch,
		})
	}
	return api
}

// watchIfServed reports whether it has begun to watch.
func (api optionalAPI) watchIfServed(ctx context.Context, sink Sink) bool {
	for _, source := range api.versions {
		err := probe(ctx, source)
		for api.isAwaited && err != nil && !isAbsence(err) && ctx.Err() == nil {
			slog.Warn("cannot list objects, and will try again", "api", api.name, "error", err)
			time.Sleep(retryPause)
			err = probe(ctx, source)
		}
		if err == nil {
			api.watch(ctx, source, sink)
			return true
		}
		if !apierrors.IsNotFound(err) {
			slog.Warn("cannot list objects", "api", api.name, "error", err)
			break
		}
	}
	return false
}

func (api optionalAPI) watch(ctx context.Context, source *cache.ListWatch, sink Sink) {
	slog.Info("watching objects", "api", api.name)
	hasSynced := inform(ctx, source, api.example, sink)
	if !api.isAwaited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, discoveryInterval)
		defer cancel()
	}
	// WaitForCacheSync looks only ten times a second, which would add up over all these APIs.
	wait.PollUntilContextCancel(ctx, 5*time.Millisecond, true, func(context.Context) (bool, error) { return hasSynced(), nil })
}

func probe(ctx context.Context, source *cache.ListWatch) error {
	ctx, cancel := context.WithTimeout(ctx, discoveryInterval)
	defer cancel()
	_, err := source.ListWithContext(ctx, metav1.ListOptions{Limit: 1})
	return err
}

// isAbsence reports whether the API server has said that there is no such thing for the adapter.
func isAbsence(err error) bool { return apierrors.IsNotFound(err) || apierrors.IsForbidden(err) }
