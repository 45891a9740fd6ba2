package main

import (
	"errors"
	"fmt"
	"reflect"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/validation/field"
	security "k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
)

type object interface {
	runtime.Object
	metav1.Object
}

var kinds = map[schema.GroupVersion]map[string]object{
	corev1.SchemeGroupVersion: {
		"configmaps":             &corev1.ConfigMap{},
		"persistentvolumeclaims": &corev1.PersistentVolumeClaim{},
		"pods":                   &corev1.Pod{},
		"secrets":                &corev1.Secret{},
		"services":               &corev1.Service{},
	},
	appsv1.SchemeGroupVersion:       {"deployments": &appsv1.Deployment{}},
	networkingv1.SchemeGroupVersion: {"networkpolicies": &networkingv1.NetworkPolicy{}},
	policyv1.SchemeGroupVersion:     {"poddisruptionbudgets": &policyv1.PodDisruptionBudget{}},
	monitoringv1.SchemeGroupVersion: {
		"prometheusrules": &monitoringv1.PrometheusRule{},
		"servicemonitors": &monitoringv1.ServiceMonitor{},
	},
}

func kindOf(example object) string { return reflect.TypeOf(example).Elem().Name() }

// Refuses a field that is unknown, repeated or of the wrong type, in YAML or JSON.
var strictDecoder = func() runtime.Decoder {
	scheme := runtime.NewScheme()
	for groupVersion, resources := range kinds {
		for _, example := range resources {
			scheme.AddKnownTypes(groupVersion, example)
		}
	}
	return serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
}()

func checkRestricted(pod *metav1.ObjectMeta, spec *corev1.PodSpec) error {
	evaluator, err := policy.NewEvaluator(policy.DefaultChecks(), nil)
	if err != nil {
		return err
	}
	level := security.LevelVersion{Level: security.LevelRestricted, Version: security.LatestVersion()}
	result := policy.AggregateCheckResults(evaluator.EvaluatePod(level, pod, spec))
	if !result.Allowed {
		return fmt.Errorf("not restricted: %s", result.ForbiddenDetail())
	}
	return nil
}

func checkDeployment(next *appsv1.Deployment, old object) error {
	if old != nil && !reflect.DeepEqual(old.(*appsv1.Deployment).Spec.Selector, next.Spec.Selector) {
		return errors.New("spec.selector: field is immutable")
	}
	selector, err := metav1.LabelSelectorAsSelector(next.Spec.Selector)
	if err != nil {
		return err
	}
	pod := &next.Spec.Template
	if !selector.Matches(labels.Set(pod.Labels)) {
		return errors.New("spec.selector does not match the template's labels")
	}
	return checkRestricted(&pod.ObjectMeta, &pod.Spec)
}

// admit checks an object that is to replace old, which may be nil.
func admit(next, old object) error {
	problems := validation.ValidateObjectMetaAccessor(
		next, true, validation.NameIsDNSSubdomain, field.NewPath("metadata"))
	if len(problems) > 0 {
		return problems.ToAggregate()
	}
	switch typed := next.(type) {
	case *corev1.Pod:
		return checkRestricted(&typed.ObjectMeta, &typed.Spec)
	case *appsv1.Deployment:
		return checkDeployment(typed, old)
	}
	return nil
}
