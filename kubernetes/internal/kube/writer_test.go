package kube

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"

	"fairfill/kubernetes/internal/testpods"
)

func TestABindingFailsOnlyOnceThePodIsKnownNotToBeBound(t *testing.T) {
	const lost = 0
	for name, each := range map[string]struct {
		answer    int
		uid, node string
		fails     bool
	}{
		"made":                  {http.StatusCreated, "", "", false},
		"denied":                {http.StatusForbidden, "same", "n", true},
		"made without a reply":  {lost, "same", "n", false},
		"lost on the way":       {lost, "same", "", true},
		"made after a timeout":  {http.StatusGatewayTimeout, "same", "n", false},
		"made by someone else":  {http.StatusConflict, "same", "other", false},
		"its name is another's": {http.StatusConflict, "other", "n", true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			reads := 0
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Content-Type", "application/json")
				if r.Method == http.MethodPost && each.answer == lost {
					panic(http.ErrAbortHandler)
				} else if r.Method == http.MethodPost {
					w.WriteHeader(each.answer)
					fmt.Fprint(w, "{}")
				} else if reads++; reads == 1 {
					w.WriteHeader(http.StatusServiceUnavailable)
				} else {
					fmt.Fprintf(w, `{"metadata": {"uid": %q}, "spec": {"nodeName": %q}}`, each.uid, each.node)
				}
			}))
			t.Cleanup(server.Close)
			writer := NewWriter(Clients{Typed: kubernetes.NewForConfigOrDie(&rest.Config{Host: server.URL})}, "test")
			go writer.bindings.run(t.Context(), 1)
			pod, result := testpods.Pod("a", "p"), make(chan error)
			pod.UID = "same"
			writer.Bind(pod, "n", nil, func(err error) { result <- err })
			if err := <-result; (err != nil) != each.fails {
				t.Errorf("the result is %v", err)
			}
		})
	}
}

type calls []string

func (c *calls) Put(object metav1.Object)    { *c = append(*c, "put "+string(object.GetUID())) }
func (c *calls) Delete(object metav1.Object) { *c = append(*c, "delete "+string(object.GetUID())) }

func TestDeletionsThatAWatchMissedReachTheSink(t *testing.T) {
	var sink calls
	first, second := &metav1.ObjectMeta{Name: "p", UID: "1"}, &metav1.ObjectMeta{Name: "p", UID: "2"}
	handler := handlerFor(&sink)
	handler.OnUpdate(first, second)
	handler.OnDelete(cache.DeletedFinalStateUnknown{Obj: second})
	if !slices.Equal(sink, calls{"delete 1", "put 2", "delete 2"}) {
		t.Error(sink)
	}
}
