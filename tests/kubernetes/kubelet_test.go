package tests

import (
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/client-go/tools/cache"

	. "fairfill/kubernetes/internal/testpods"
)

// lingers makes a pod that shuts down only when the test removes it.
var lingers = Label("lingers", "true")

// playKubelet marks bound pods as running and ready, and completes the deletion of pods.
func (p *controlPlane) playKubelet() {
	source := cache.NewListWatchFromClient(p.api.CoreV1().RESTClient(), "pods", metav1.NamespaceAll, fields.OneTermNotEqualSelector("spec.nodeName", ""))
	// A write that fails is tried again at the next resync.
	tend := func(object any) {
		switch pod := object.(*corev1.Pod); {
		case isLeaving(pod) && pod.Labels["lingers"] == "":
			if takesRoom(pod) {
				p.setPhase(pod, corev1.PodFailed)
			}
			p.forceDelete(pod)
		case pod.Status.Phase == corev1.PodPending:
			p.setPhase(pod, corev1.PodRunning)
		}
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: source, ObjectType: &corev1.Pod{}, ResyncPeriod: 2 * time.Second,
		Handler: cache.ResourceEventHandlerFuncs{AddFunc: tend, UpdateFunc: func(_, pod any) { tend(pod) }},
	})
	go informer.RunWithContext(p.t.Context())
}

func (p *controlPlane) setPhase(pod *corev1.Pod, phase corev1.PodPhase) error {
	ready := corev1.PodCondition{Type: corev1.PodReady, Status: corev1.ConditionFalse, LastTransitionTime: metav1.Now()}
	if phase == corev1.PodRunning {
		ready.Status = corev1.ConditionTrue
	}
	pod = pod.DeepCopy()
	pod.Status.Phase = phase
	pod.Status.Conditions = append(slices.DeleteFunc(pod.Status.Conditions, func(old corev1.PodCondition) bool { return old.Type == ready.Type }), ready)
	_, err := p.api.CoreV1().Pods(pod.Namespace).UpdateStatus(p.t.Context(), pod, metav1.UpdateOptions{})
	return err
}

func (p *controlPlane) forceDelete(pod *corev1.Pod) error {
	return p.api.CoreV1().Pods(pod.Namespace).Delete(p.t.Context(), pod.Name,
		metav1.DeleteOptions{GracePeriodSeconds: new(int64(0)), Preconditions: &metav1.Preconditions{UID: &pod.UID}})
}
