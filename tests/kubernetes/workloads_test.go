package tests

import (
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

func templateOf(app string, edits []Edit) corev1.PodTemplateSpec {
	pod := Pod("", "", append(edits, Label("app", app))...)
	return corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: pod.Labels, Annotations: pod.Annotations}, Spec: pod.Spec}
}

// deploy creates a Deployment whose pods have its name as their label "app". It needs the controllers.
func (c *cluster) deploy(namespace, name string, replicas int32, edits ...Edit) {
	Must(c.api.AppsV1().Deployments(namespace).Create(c.t.Context(), &appsv1.Deployment{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec:       appsv1.DeploymentSpec{Replicas: &replicas, Selector: App(name), Template: templateOf(name, edits)},
	}, metav1.CreateOptions{}))
}

// job does the same for a Job whose pods all run at once.
func (c *cluster) job(namespace, name string, pods int32, edits ...Edit) {
	template := templateOf(name, edits)
	template.Spec.RestartPolicy = corev1.RestartPolicyNever
	Must(c.api.BatchV1().Jobs(namespace).Create(c.t.Context(), &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec:       batchv1.JobSpec{Parallelism: &pods, Completions: &pods, Template: template},
	}, metav1.CreateOptions{}))
}

func ofClass(name string) Edit { return func(pod *corev1.Pod) { pod.Spec.PriorityClassName = name } }

func ownedBy(owner *corev1.Pod) Edit {
	return func(pod *corev1.Pod) {
		pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(owner, corev1.SchemeGroupVersion.WithKind("Pod"))}
	}
}

func shutsDownIn(seconds int64) Edit {
	return func(pod *corev1.Pod) { pod.Spec.TerminationGracePeriodSeconds = &seconds }
}
