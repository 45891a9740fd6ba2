package translate

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	runtimeAnnotation = "fairfill/expected-runtime"
	// LongestDuration is fairfilld's limit on any duration.
	LongestDuration = 365 * 24 * time.Hour
)

// sparingAnnotations are how other tools are asked not to evict a pod.
var sparingAnnotations = map[string]string{
	"cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
	"karpenter.sh/do-not-disrupt":                    "true",
	"karpenter.sh/do-not-evict":                      "true",
	"volcano.sh/preemptable":                         "false",
}

// AsksToBeSpared reports whether the pod has a common annotation against its eviction, or is the
// head of a Ray cluster, whose end is that of all its work.
func AsksToBeSpared(pod *corev1.Pod) bool {
	for key, value := range pod.Annotations {
		if asking, isKnown := sparingAnnotations[key]; isKnown && value == asking {
			return true
		}
	}
	return pod.Labels["ray.io/node-type"] == "head"
}

// addRuntime says how long the pods run, so that fairfilld can backfill and forecast.
func (s *Shape) addRuntime(pod *corev1.Pod) error {
	var runtime time.Duration
	if text, isStated := pod.Annotations[runtimeAnnotation]; isStated {
		var err error
		if runtime, err = time.ParseDuration(text); err != nil || runtime < time.Second {
			return fmt.Errorf("%s: expected a duration of at least a second, such as 90m, not %.80q", runtimeAnnotation, text)
		}
	} else if seconds := pod.Spec.ActiveDeadlineSeconds; seconds != nil {
		runtime = time.Duration(*seconds) * time.Second
	}
	if runtime > 0 {
		s.template.ExpectedRuntime = durationpb.New(min(runtime, LongestDuration).Round(time.Second))
	} else {
		s.template.Endless = isReplica(pod) || BelongsToItsNode(pod)
	}
	return nil
}

// isReplica reports whether the pod is one of several that its owner keeps running.
func isReplica(pod *corev1.Pod) bool {
	owner := metav1.GetControllerOfNoCopy(pod)
	return owner != nil && (owner.Kind == "ReplicaSet" || owner.Kind == "StatefulSet" || owner.Kind == "ReplicationController")
}
