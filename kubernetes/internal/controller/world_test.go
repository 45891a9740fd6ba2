package controller_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"fairfill"
	"fairfill/internal/testbed"
	"fairfill/kubernetes/internal/controller"
	"fairfill/kubernetes/internal/testpods"
	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// world stands for Kubernetes, between a real controller and a real fairfilld. It fails the test
// at any binding that overbooks a node.
type world struct {
	// The writes of claims and Queues are tested on a real API server.
	controller.Kubernetes

	t                   *testing.T
	service             *testbed.Service
	client              *fairfill.Client
	observes            bool
	dipLimit, keepLimit time.Duration
	stop                func()

	mutex        sync.Mutex
	controller   *controller.Controller
	objects      map[string]metav1.Object // All but the pods, by type and name.
	pods         map[string]*corev1.Pod   // By name.
	serial       int
	warnings     []string
	evictions    int
	beforeReport func()
	// These may refuse a binding, an eviction or a nomination.
	admitBinding, admitEviction, admitNomination func(*corev1.Pod) error
}

// newWorld has the namespaces a and b, and a node n0, n1 and so on for each count of CPUs.
func newWorld(t *testing.T, cpus ...int64) *world {
	t.Parallel()
	admit := func(*corev1.Pod) error { return nil }
	w := &world{t: t, service: testbed.StartService(t), stop: func() {}, objects: map[string]metav1.Object{},
		pods: map[string]*corev1.Pod{}, admitBinding: admit, admitEviction: admit, admitNomination: admit,
		dipLimit: time.Hour, keepLimit: time.Hour}
	w.client = testbed.Must(w.connect())
	t.Cleanup(func() { w.stop(); w.client.Close() })
	w.put(testpods.Namespace("a"), testpods.Namespace("b"))
	for i, count := range cpus {
		w.put(testpods.Node(fmt.Sprint("n", i), count))
	}
	return w
}

func (w *world) connect() (*fairfill.Client, error) {
	return fairfill.New(fairfill.Options{Address: w.service.Address})
}

// start replaces the controller with one that knows nothing.
func (w *world) start() {
	w.stop()
	c := controller.New(w, controller.Options{Observes: w.observes})
	c.SetDipLimit(w.dipLimit)
	c.SetKeepLimit(w.keepLimit)
	w.locked(func() {
		w.controller = c
		for _, object := range w.objects {
			c.Put(object)
		}
		for _, pod := range w.pods {
			c.Put(pod)
		}
	})
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { c.Run(ctx, w.connect) })
	w.stop = func() { cancel(); running.Wait() }
}

func (w *world) locked(do func()) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	do()
}

func (w *world) store(object metav1.Object, exists bool) {
	key := fmt.Sprintf("%T %s", object, object.GetName())
	if pod, ok := object.(*corev1.Pod); ok && exists {
		w.pods[pod.Name] = pod
	} else if ok {
		delete(w.pods, pod.Name)
	} else if exists {
		w.objects[key] = object
	} else {
		delete(w.objects, key)
	}
	if w.controller != nil && exists {
		w.controller.Put(object)
	} else if w.controller != nil {
		w.controller.Delete(object)
	}
}

func (w *world) put(objects ...metav1.Object) {
	w.locked(func() {
		for _, object := range objects {
			w.store(object, true)
		}
	})
}

func (w *world) remove(object metav1.Object) { w.locked(func() { w.store(object, false) }) }

func (w *world) add(count int, namespace string, edits ...testpods.Edit) {
	for range count {
		w.serial++
		w.put(testpods.Pod(namespace, fmt.Sprintf("p%04d", w.serial), edits...))
	}
}

// edit needs the lock.
func (w *world) edit(name string, edit testpods.Edit) {
	if pod := w.pods[name]; pod != nil {
		pod = pod.DeepCopy()
		edit(pod)
		w.store(pod, true)
	}
}

func (w *world) editAll(pods []*corev1.Pod, edit testpods.Edit) {
	for _, pod := range pods {
		w.locked(func() { w.edit(pod.Name, edit) })
	}
}

func terminate(pod *corev1.Pod) {
	pod.DeletionTimestamp = new(metav1.NewTime(time.Now().Add(time.Hour)))
}
func succeed(pod *corev1.Pod) { pod.Status.Phase = corev1.PodSucceeded }

func takesRoom(pod *corev1.Pod) bool {
	return pod.Spec.NodeName != "" && pod.Status.Phase != corev1.PodSucceeded
}
func isLeaving(pod *corev1.Pod) bool { return pod.DeletionTimestamp != nil }

func (w *world) find(tests ...func(*corev1.Pod) bool) (pods []*corev1.Pod) {
	w.locked(func() {
		for _, name := range slices.Sorted(maps.Keys(w.pods)) {
			if !slices.ContainsFunc(tests, func(holds func(*corev1.Pod) bool) bool { return !holds(w.pods[name]) }) {
				pods = append(pods, w.pods[name])
			}
		}
	})
	return pods
}

func (w *world) Bind(pod *corev1.Pod, node string, _ map[string]string, done func(error)) {
	w.locked(func() {
		if w.pods[pod.Name] == nil {
			done(errors.New("not found"))
			return
		}
		if err := w.admitBinding(pod); err != nil {
			done(err)
			return
		}
		w.edit(pod.Name, func(pod *corev1.Pod) { pod.Spec.NodeName = node })
		used := int64(0)
		for _, other := range w.pods {
			if takesRoom(other) && other.Spec.NodeName == node {
				used += other.Spec.Containers[0].Resources.Requests.Cpu().Value()
			}
		}
		if room := w.objects["*v1.Node "+node].(*corev1.Node).Status.Allocatable; used > room.Cpu().Value() {
			w.t.Errorf("binding %s brings %s to %d CPUs", pod.Name, node, used)
		}
		done(nil)
	})
}

func (w *world) Evict(pod *corev1.Pod, _, _ string, done func(error)) {
	w.locked(func() {
		w.evictions++
		err := w.admitEviction(pod)
		if err == nil {
			w.edit(pod.Name, terminate)
		}
		done(err)
	})
}

func (w *world) ReportWaiting(pod *corev1.Pod, reason, message string) {
	var before func()
	if w.locked(func() { before = w.beforeReport }); before != nil {
		before()
	}
	w.editAll([]*corev1.Pod{pod}, func(pod *corev1.Pod) {
		pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled, Reason: reason, Message: message}}
	})
}

func (w *world) UpdateWaiting(pod *corev1.Pod, reason, message string) {
	w.ReportWaiting(pod, reason, message)
}

func (w *world) Nominate(pod *corev1.Pod, node string) {
	w.locked(func() {
		if w.admitNomination(pod) == nil {
			w.edit(pod.Name, nominate(node))
		}
	})
}

func (w *world) Enqueue(*unstructured.Unstructured) {}

// LookUp finds nothing, since the pods' owners are made up.
func (w *world) LookUp(_ translate.OwnerKey, missing func()) { missing() }

func (w *world) Warn(_ string, object metav1.Object, _, message string) {
	w.locked(func() { w.warnings = append(w.warnings, object.GetName()+": "+message) })
}

const noSuchNode = "elsewhere"

func (w *world) checkTasks() error {
	places := map[testbed.Place]int{}
	for _, pod := range w.find(takesRoom) {
		places[testbed.Place{Namespace: pod.Namespace, Node: pod.Spec.NodeName}]++
	}
	for _, pod := range w.find(isNominated) {
		if pod.Spec.SchedulerName != controller.SchedulerName && !isLeaving(pod) && pod.Status.NominatedNodeName != noSuchNode {
			places[testbed.Place{Namespace: pod.Namespace, Node: pod.Status.NominatedNodeName}]++
		}
	}
	return testbed.CheckTasks(w.t.Context(), w.client, places)
}

// expect waits until so many pods of a and b take room, each with its task, and stay so for a moment.
func (w *world) expect(a, b int) {
	w.t.Helper()
	check := func() error {
		counts := map[string]int{}
		for _, pod := range w.find(takesRoom) {
			counts[pod.Namespace]++
		}
		if counts["a"] != a || counts["b"] != b {
			return fmt.Errorf("%v run, not a:%d b:%d", counts, a, b)
		}
		return w.checkTasks()
	}
	testbed.Eventually(w.t, check)
	time.Sleep(150 * time.Millisecond)
	testbed.Eventually(w.t, check)
}

func (w *world) expectCount(count int, tests ...func(*corev1.Pod) bool) []*corev1.Pod {
	w.t.Helper()
	testbed.Eventually(w.t, func() error {
		if found := len(w.find(tests...)); found != count {
			var said []string
			for _, pod := range w.find(says("")) {
				said = append(said, pod.Status.Conditions[0].Message)
			}
			return fmt.Errorf("%d pods match, not %d; pods say %q", found, count, slices.Compact(said))
		}
		return nil
	})
	return w.find(tests...)
}

func says(text string) func(*corev1.Pod) bool {
	return func(pod *corev1.Pod) bool {
		return pod.Spec.NodeName == "" && len(pod.Status.Conditions) > 0 && strings.Contains(pod.Status.Conditions[0].Message, text)
	}
}

func (w *world) expectSummary(holds func(*fairfillv1.GetSummaryResponse) bool) {
	w.t.Helper()
	testbed.Eventually(w.t, func() error {
		if summary := testbed.Must(w.client.GetSummary(w.t.Context(), &fairfillv1.GetSummaryRequest{})); !holds(summary) {
			return fmt.Errorf("the summary is %v", summary)
		}
		return nil
	})
}

// reallocate returns how many tasks are revoked.
func (w *world) reallocate(dryRun bool) (revoked int) {
	for _, each := range testbed.Must(w.client.Reallocate(w.t.Context(), &fairfillv1.ReallocateRequest{DryRun: dryRun})).Evictions {
		revoked += len(each.TaskIds)
	}
	return revoked
}

func (w *world) expectEvictions(count int) {
	w.t.Helper()
	w.locked(func() {
		if w.evictions != count {
			w.t.Errorf("%d evictions were asked for, not %d", w.evictions, count)
		}
	})
}
