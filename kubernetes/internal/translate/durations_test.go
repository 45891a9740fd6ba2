package translate

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestALimitTakesDaysAndIsWrittenBackWithThem(t *testing.T) {
	for text, expected := range map[string]string{
		"2d": "2d", "1d12h": "1d12h", "1.5d": "1d12h", "90m": "1h30m", "12h1d": "1d12h", "61000ms": "1m1s", "365d": "365d", "": "",
	} {
		if limit, err := parseLimit("limit", text); err != nil || formatDuration(limit) != expected {
			t.Errorf("%q is %v, with the error %v", text, limit, err)
		}
	}
	for _, text := range []string{"2", "d", "2w", "-1d", "1d-1h", "1d 2h", "1..2d", "0s", "10ms", "365d1s", "213504d", "99999999999999999999d"} {
		if limit, err := parseLimit("limit", text); err == nil {
			t.Errorf("%q is taken for %v", text, limit)
		}
	}
}

func TestAPodEndsByTheStricterOfItsOwnLimitAndThatOfItsBinding(t *testing.T) {
	bound := time.Unix(1e9, 0)
	for _, each := range []struct {
		owner, own, copied string
		ofQueue, expected  time.Duration
	}{
		{"Job", "", "", 0, 0},
		{"Job", "2d", "", 0, 2 * day},
		{"Job", "", "", day, day},
		{"Job", "1h", "", day, time.Hour},
		{"Job", "2d", "", day, day},
		{"Job", "", "1h", 0, 0},
		{"ReplicaSet", "", "", day, 0},
		{"ReplicaSet", "2d", "", day, 2 * day},
		{"DaemonSet", "2d", "", day, 0},
	} {
		pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{
			Annotations:     map[string]string{maxRuntimeAnnotation: each.own, queueLimitAnnotation: each.copied},
			OwnerReferences: []metav1.OwnerReference{{Kind: each.owner, Controller: new(true)}},
		}}
		if end := EndOfTime(pod); !end.IsZero() {
			t.Errorf("%+v: it ends at %v before it is bound", each, end)
		}
		for key, value := range BindingAnnotations(pod, each.ofQueue) {
			pod.Annotations[key] = value
		}
		pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled, Status: corev1.ConditionTrue, LastTransitionTime: metav1.NewTime(bound)}}
		if end := EndOfTime(pod); end.IsZero() != (each.expected == 0) || !end.IsZero() && end.Sub(bound) != each.expected {
			t.Errorf("%+v: it ends at %v", each, end)
		}
	}
}
