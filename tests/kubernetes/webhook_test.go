package tests

import (
	"encoding/json"
	"encoding/pem"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"

	admissionv1 "k8s.io/api/admission/v1"
	registrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

func (p *controlPlane) bind(pod *corev1.Pod, node string, dryRun bool) error {
	options := metav1.CreateOptions{}
	if dryRun {
		options.DryRun = []string{metav1.DryRunAll}
	}
	return p.api.CoreV1().Pods(pod.Namespace).Bind(p.t.Context(), &corev1.Binding{
		ObjectMeta: metav1.ObjectMeta{Name: pod.Name}, Target: corev1.ObjectReference{Kind: "Node", Name: node}}, options)
}

// interceptBindings has the API server call admit before each binding, one at a time. It runs after
// the grant and before the pod is bound, and an error from it refuses the binding.
func (p *controlPlane) interceptBindings(admit func(namespace, name string) error) {
	const greeting = "the webhook is in place"
	var oneAtATime sync.Mutex
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var review admissionv1.AdmissionReview
		if json.NewDecoder(r.Body).Decode(&review) != nil {
			return
		}
		oneAtATime.Lock()
		defer oneAtATime.Unlock()
		err := errors.New(greeting)
		if !*review.Request.DryRun {
			err = admit(review.Request.Namespace, review.Request.Name)
		}
		review.Response = &admissionv1.AdmissionResponse{UID: review.Request.UID, Allowed: err == nil}
		if err != nil {
			review.Response.Result = &metav1.Status{Message: err.Error()}
		}
		json.NewEncoder(w).Encode(review)
	}))
	p.t.Cleanup(server.Close)
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	Must(p.api.AdmissionregistrationV1().ValidatingWebhookConfigurations().Create(p.t.Context(), &registrationv1.ValidatingWebhookConfiguration{
		ObjectMeta: metav1.ObjectMeta{Name: "bindings"},
		Webhooks: []registrationv1.ValidatingWebhook{{
			Name: "bindings.fairfill.test", AdmissionReviewVersions: []string{"v1"}, SideEffects: new(registrationv1.SideEffectClassNone),
			ClientConfig: registrationv1.WebhookClientConfig{URL: &server.URL, CABundle: authority},
			Rules: []registrationv1.RuleWithOperations{{Operations: []registrationv1.OperationType{registrationv1.Create},
				Rule: registrationv1.Rule{APIGroups: []string{""}, APIVersions: []string{"v1"}, Resources: []string{"pods/binding"}}}},
		}},
	}, metav1.CreateOptions{}))
	Eventually(p.t, func() error {
		if err := p.bind(Pod("default", "none"), "none", true); err == nil || !strings.Contains(err.Error(), greeting) {
			return errors.Join(errors.New("the webhook is not called"), err)
		}
		return nil
	})
}
