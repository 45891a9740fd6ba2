package main

import (
	"errors"
	"io"
	"net/http"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

type collection struct {
	kind      schema.GroupVersionKind
	namespace string
}

type key struct {
	collection
	name string
}

type store struct {
	mutex   sync.Mutex
	objects map[key]object
}

func newStore() *store { return &store{objects: map[key]object{}} }

func (s *store) list(of collection, selectorText string) (any, error) {
	selector, err := labels.Parse(selectorText)
	if err != nil {
		return nil, err
	}
	items := []object{}
	for at, each := range s.objects {
		if at.collection == of && selector.Matches(labels.Set(each.GetLabels())) {
			items = append(items, each)
		}
	}
	apiVersion, kind := of.kind.ToAPIVersionAndKind()
	return map[string]any{"apiVersion": apiVersion, "kind": kind + "List", "items": items}, nil
}

// Helm is the only writer, so an applied object simply replaces the old one.
func (s *store) write(into collection, body io.Reader) (any, error) {
	text, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	decoded, kind, err := strictDecoder.Decode(text, &into.kind, nil)
	if err != nil {
		return nil, err
	}
	next := decoded.(object)
	next.GetObjectKind().SetGroupVersionKind(*kind)
	if next.GetNamespace() == "" {
		next.SetNamespace(into.namespace)
	}
	if (collection{*kind, next.GetNamespace()}) != into {
		return nil, errors.New("the object's kind or namespace is not that of the path")
	}
	at := key{into, next.GetName()}
	if err := admit(next, s.objects[at]); err != nil {
		return nil, err
	}
	s.objects[at] = next
	return next, nil
}

func (s *store) answer(at key, request *http.Request) (any, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if request.Method != http.MethodGet && request.Method != http.MethodDelete {
		return s.write(at.collection, request.Body)
	}
	if at.name == "" {
		return s.list(at.collection, request.URL.Query().Get("labelSelector"))
	}
	found := s.objects[at]
	if found == nil {
		return nil, apierrors.NewNotFound(schema.GroupResource{Resource: at.kind.Kind}, at.name)
	}
	if request.Method == http.MethodDelete {
		delete(s.objects, at)
	}
	return found, nil
}

func (s *store) handler(kind schema.GroupVersionKind) http.HandlerFunc {
	return func(writer http.ResponseWriter, request *http.Request) {
		at := key{collection{kind, request.PathValue("namespace")}, request.PathValue("name")}
		body, err := s.answer(at, request)
		if err == nil {
			reply(writer, http.StatusOK, body)
			return
		}
		refusal := apierrors.NewBadRequest(err.Error())
		errors.As(err, &refusal)
		status := refusal.Status()
		status.APIVersion, status.Kind = "v1", "Status"
		reply(writer, int(status.Code), status)
	}
}
