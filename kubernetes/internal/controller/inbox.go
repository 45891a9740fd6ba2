package controller

import (
	"maps"
	"reflect"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"fairfill/kubernetes/internal/filter"
	"fairfill/kubernetes/internal/translate"
)

// inbox passes changes from other goroutines to the controller's. It keeps only the last state of
// each object, so it stays small however long a round takes.
type inbox struct {
	mutex   sync.Mutex
	changes map[objectKey]change
	results []func()
	wake    chan struct{}
}

type objectKey struct {
	kind                 reflect.Type
	api, namespace, name string
}

type change struct {
	object metav1.Object
	exists bool
}

// Put tells the controller of a new or changed object, which nobody may modify afterwards.
func (c *Controller) Put(object metav1.Object) { c.inbox.add(change{object, true}) }

// Delete tells the controller that an object is gone.
func (c *Controller) Delete(object metav1.Object) { c.inbox.add(change{object, false}) }

func (i *inbox) add(each change) {
	key := objectKey{kind: reflect.TypeOf(each.object), namespace: each.object.GetNamespace(), name: each.object.GetName()}
	switch object := each.object.(type) {
	case *corev1.Pod:
		key.name = string(object.UID) // A StatefulSet uses its pods' names again.
	case *unstructured.Unstructured:
		key.api = object.GetAPIVersion()
	}
	i.mutex.Lock()
	defer i.mutex.Unlock()
	if i.changes == nil {
		i.changes = map[objectKey]change{}
	}
	i.changes[key] = each
	i.signal()
}

// onFailure returns a callback for any goroutine, which has the controller's handle an error.
func (i *inbox) onFailure(handle func(error)) func(error) {
	return func(err error) {
		if err == nil {
			return
		}
		i.mutex.Lock()
		defer i.mutex.Unlock()
		i.results = append(i.results, func() { handle(err) })
		i.signal()
	}
}

func (i *inbox) signal() {
	select {
	case i.wake <- struct{}{}:
	default:
	}
}

func (i *inbox) take() (changes map[objectKey]change, results []func()) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	changes, results, i.changes, i.results = i.changes, i.results, nil, nil
	return changes, results
}

// absorb empties the inbox. Pods come last, since their shapes depend on the other objects.
func (c *Controller) absorb() {
	changes, results := c.inbox.take()
	provided := c.cluster.Provided()
	var pods []change
	storageChanged := false
	for _, each := range changes {
		switch object := each.object.(type) {
		case *corev1.Pod:
			pods = append(pods, each)
		case *corev1.Node:
			c.setNode(object, each.exists)
		case *corev1.Namespace:
			c.setNamespace(object, each.exists)
		case *unstructured.Unstructured:
			c.setPodGroup(object, each.exists)
		case *policyv1.PodDisruptionBudget:
			c.setBudget(object, each.exists)
		default:
			c.cluster.SetStorage(object, each.exists)
			storageChanged = true
			c.version++
		}
	}
	// All who wait for a resource must ask in the round in which it comes back. Otherwise the first to
	// ask would get it all, only to be evicted for the others.
	if !provided.Equal(c.cluster.Provided()) {
		c.dirtyFrameworks.Insert(slices.Collect(maps.Keys(c.frameworks))...)
	}
	resourcesChanged := c.knownResources != c.cluster.KnownResources()
	if resourcesChanged {
		c.knownResources = c.cluster.KnownResources()
		c.dirtyRooms.Insert(slices.Collect(c.cluster.NodeNames())...)
	}
	if resourcesChanged || storageChanged {
		for _, p := range c.pods {
			if resourcesChanged || p.node == "" && p.HasClaims() {
				c.regroup(p)
			}
		}
	}
	for _, each := range pods {
		c.setPod(each.object.(*corev1.Pod), each.exists)
	}
	for _, handle := range results {
		handle()
	}
	for _, node := range drain(c.dirtyRooms) {
		c.checkRoom(node)
	}
}

func (c *Controller) setNode(node *corev1.Node, exists bool) {
	old := c.cluster.Node(node.Name)
	if !exists {
		c.cluster.SetNode(node.Name, nil)
	} else {
		c.cluster.SetNode(node.Name, node)
		// Most updates are a kubelet's heartbeats.
		if old != nil && proto.Equal(translate.Server(old), translate.Server(node)) &&
			slices.Equal(old.Status.DeclaredFeatures, node.Status.DeclaredFeatures) {
			return
		}
		if old != nil {
			c.noteDip(node.Name, filter.Allocatable(old))
		}
	}
	c.dirtyServers.Insert(node.Name)
	c.dirtyRooms.Insert(node.Name)
	c.version++
}
