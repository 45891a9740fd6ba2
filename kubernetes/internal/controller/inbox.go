package controller

import (
	"reflect"
	"sync"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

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
	case *translate.Owner:
		key.api = object.Kind.Name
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
		if err != nil {
			i.post(func() { handle(err) })
		}
	}
}

// post has the controller's goroutine call a function. Any goroutine may.
func (i *inbox) post(result func()) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	i.results = append(i.results, result)
	i.signal()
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
