package translate

import (
	"cmp"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	runtimeAnnotation = "fairfill/expected-runtime"
	// maxRuntimeAnnotation is read from pods and from namespaces.
	maxRuntimeAnnotation = "fairfill/max-runtime"
	// queueLimitAnnotation is the limit that a pod's queue had when the pod was bound.
	queueLimitAnnotation = "fairfill/queue-max-runtime"
	// graceMargin is added to a pod's own grace period. It covers the time that an eviction takes, and
	// the controller's patience with a pod that is late, so that a task outlasts its pod.
	graceMargin = 15 * time.Second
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
func (s *Shape) addRuntime(pod *corev1.Pod) (err error) {
	var runtime time.Duration
	if text, isStated := pod.Annotations[runtimeAnnotation]; isStated {
		if runtime, err = parseDuration(runtimeAnnotation, text); err != nil {
			return err
		}
	} else if seconds := pod.Spec.ActiveDeadlineSeconds; seconds != nil {
		runtime = time.Duration(*seconds) * time.Second
	}
	if runtime > 0 {
		s.template.ExpectedRuntime = durationpb.New(min(runtime, LongestDuration))
	} else {
		s.template.Endless = isService(pod) && s.template.MaxRuntime == nil
	}
	return nil
}

// addEnding says when the pods must end at the latest, and how long that takes them.
func (s *Shape) addEnding(pod *corev1.Pod) error {
	seconds := valueOr(pod.Spec.TerminationGracePeriodSeconds, corev1.DefaultTerminationGracePeriodSeconds)
	seconds = min(max(seconds, 0), int64((LongestDuration-graceMargin)/time.Second))
	s.template.GracePeriod = durationpb.New(time.Duration(seconds)*time.Second + graceMargin)
	s.isService = isService(pod)
	limit, err := parseLimit(maxRuntimeAnnotation, pod.Annotations[maxRuntimeAnnotation])
	s.template.MaxRuntime = optionalDuration(limit)
	return err
}

func optionalDuration(length time.Duration) *durationpb.Duration {
	if length == 0 {
		return nil
	}
	return durationpb.New(length)
}

// EscapesQueueLimit reports whether a queue's limit on time does not bind the pods.
func (s *Shape) EscapesQueueLimit() bool { return s.isFixed || s.isService }

// HasOwnLimit reports whether the pods ask for a limit on their time.
func (s *Shape) HasOwnLimit() bool { return s.template.MaxRuntime != nil }

// BindingAnnotations returns what a pod's binding records of its queue's limit on time, which is zero
// if there is none. The API server copies them to the pod.
func BindingAnnotations(pod *corev1.Pod, queueLimit time.Duration) map[string]string {
	if isService(pod) {
		queueLimit = 0
	}
	// A copy of an earlier pod may have brought that one's record along.
	if queueLimit == 0 && pod.Annotations[queueLimitAnnotation] == "" {
		return nil
	}
	return map[string]string{queueLimitAnnotation: formatDuration(queueLimit)}
}

// BoundAt returns zero for a pod that does not say when it was bound.
func BoundAt(pod *corev1.Pod) time.Time {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionTrue {
			return condition.LastTransitionTime.Time
		}
	}
	return time.Time{}
}

// EndOfTime returns when a bound pod reaches its limit, or zero if it shows none.
func EndOfTime(pod *corev1.Pod) time.Time {
	own, _ := parseLimit("", pod.Annotations[maxRuntimeAnnotation])
	ofQueue, _ := parseLimit("", pod.Annotations[queueLimitAnnotation])
	limit := Stricter(own, ofQueue)
	if limit == 0 || BoundAt(pod).IsZero() || BelongsToItsNode(pod) {
		return time.Time{}
	}
	return BoundAt(pod).Add(limit)
}

// Stricter returns the shorter of two limits, where zero means none.
func Stricter(a, b time.Duration) time.Duration { return min(cmp.Or(a, b), cmp.Or(b, a)) }

func isService(pod *corev1.Pod) bool { return isReplica(pod) || BelongsToItsNode(pod) }

// isReplica reports whether the pod is one of several that its owner keeps running.
func isReplica(pod *corev1.Pod) bool {
	owner := metav1.GetControllerOfNoCopy(pod)
	return owner != nil && (owner.Kind == "ReplicaSet" || owner.Kind == "StatefulSet" || owner.Kind == "ReplicationController")
}
