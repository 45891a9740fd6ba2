package tests

import (
	"iter"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	. "fairfill/internal/testbed"
)

const podKeys = "/registry/pods/"

// history yields every write so far. It reads etcd, where no restart of the API server leaves a gap.
func (p *controlPlane) history() iter.Seq[*clientv3.Event] {
	return func(yield func(*clientv3.Event) bool) {
		etcd := Must(clientv3.New(clientv3.Config{Endpoints: []string{p.etcdAddress}}))
		defer etcd.Close()
		last := Must(etcd.Put(p.t.Context(), "/registry/end-of-history", "")).Header.Revision
		for reply := range etcd.Watch(p.t.Context(), "/registry/", clientv3.WithPrefix(), clientv3.WithRev(1)) {
			check(p.t, reply.Err())
			for _, event := range reply.Events {
				if event.Kv.ModRevision == last || !yield(event) {
					return
				}
			}
		}
		p.t.Fatal("etcd's history ended early")
	}
}

// ever returns each pod that has passed the test at some time, as it was when it first did.
func (p *controlPlane) ever(holds podTest) (pods []*corev1.Pod) {
	found := sets.Set[types.UID]{}
	for event := range p.history() {
		if event.Type != clientv3.EventTypePut || !strings.HasPrefix(string(event.Kv.Key), podKeys) {
			continue
		}
		if pod := decode[corev1.Pod](p.t, event.Kv.Value); holds(pod) && !found.Has(pod.UID) {
			found.Insert(pod.UID)
			pods = append(pods, pod)
		}
	}
	return pods
}

// wasEvicted holds for the victims of kube-scheduler too.
func wasEvicted(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(condition corev1.PodCondition) bool { return condition.Type == corev1.DisruptionTarget })
}

func (p *controlPlane) expectEvictions(count int) {
	p.t.Helper()
	if evicted := len(p.ever(wasEvicted)); evicted != count {
		p.t.Errorf("%d pods were evicted, not %d", evicted, count)
	}
}
