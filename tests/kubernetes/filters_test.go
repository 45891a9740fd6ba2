package tests

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/events"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulercache "k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// filters is kube-scheduler's default profile, asked about any set of nodes and pods. It sees the
// volumes and namespaces of the present.
type filters struct {
	ctx      context.Context
	profile  framework.Framework
	snapshot *schedulercache.Snapshot

	nodes map[string]*corev1.Node
	pods  map[types.UID]*corev1.Pod
}

func (p *controlPlane) newFilters() *filters {
	f := &filters{ctx: p.t.Context(), snapshot: schedulercache.NewEmptySnapshot(),
		nodes: map[string]*corev1.Node{}, pods: map[types.UID]*corev1.Pod{}}
	factory := informers.NewSharedInformerFactory(p.api, 0)
	noEvents := func(string) events.EventRecorderLogger { return &events.FakeRecorder{} }
	unstarted := Must(scheduler.New(f.ctx, p.api, factory, nil, noEvents, scheduler.WithNodeInfoSnapshot(f.snapshot)))
	factory.Start(f.ctx.Done())
	factory.WaitForCacheSync(f.ctx.Done())
	check(p.t, unstarted.WaitForHandlersSync(f.ctx))
	f.profile = unstarted.Profiles[corev1.DefaultSchedulerName]
	return f
}

// refusal says why kube-scheduler would not put the pod on the node, or returns "".
func (f *filters) refusal(pod *corev1.Pod, node string) string {
	var others []*corev1.Pod
	for _, other := range f.pods {
		if other.UID != pod.UID && takesRoom(other) && f.nodes[other.Spec.NodeName] != nil {
			others = append(others, other)
		}
	}
	*f.snapshot = *schedulercache.NewSnapshot(others, slices.Collect(maps.Values(f.nodes)))
	info, err := f.snapshot.Get(node)
	if err != nil {
		return err.Error()
	}
	state := framework.NewCycleState()
	narrowed, status, _ := f.profile.RunPreFilterPlugins(f.ctx, state, pod)
	if status.IsSuccess() {
		if !narrowed.AllNodes() && !narrowed.NodeNames.Has(node) {
			return "a PreFilter plugin leaves the node out"
		}
		status = f.profile.RunFilterPluginsWithNominatedPods(f.ctx, state, pod, info)
	}
	if status.IsSuccess() {
		return ""
	}
	return status.Plugin() + ": " + status.Message()
}

// replay puts every binding of a pod of fairfill before the filters, with the nodes and pods as they
// were at that moment.
func (p *controlPlane) replay() (present *filters, bindings int, refusals []string) {
	f := p.newFilters()
	uids := map[string]types.UID{}
	for event := range p.history() {
		key := string(event.Kv.Key)
		nodeName, isNode := strings.CutPrefix(key, "/registry/minions/")
		switch {
		case isNode && event.Type == clientv3.EventTypeDelete:
			delete(f.nodes, nodeName)
		case isNode:
			f.nodes[nodeName] = decode[corev1.Node](p.t, event.Kv.Value)
		case !strings.HasPrefix(key, podKeys):
		case event.Type == clientv3.EventTypeDelete:
			delete(f.pods, uids[key])
		default:
			pod := decode[corev1.Pod](p.t, event.Kv.Value)
			if old := f.pods[pod.UID]; old != nil && waits(old) && !waits(pod) && pod.Spec.SchedulerName == "fairfill" {
				bindings++
				if refusal := f.refusal(old, pod.Spec.NodeName); refusal != "" {
					refusals = append(refusals, fmt.Sprintf("%s/%s on %s: %s", pod.Namespace, pod.Name, pod.Spec.NodeName, refusal))
				}
			}
			uids[key], f.pods[pod.UID] = pod.UID, pod
		}
	}
	return f, bindings, refusals
}

func decode[Object any](t testing.TB, stored []byte) *Object {
	object, _, err := scheme.Codecs.UniversalDeserializer().Decode(stored, nil, nil)
	check(t, err)
	return any(object).(*Object)
}

// checkBindings fails the test if kube-scheduler would have refused any binding so far, as it does
// one that overbooks a node.
func (p *controlPlane) checkBindings() *filters {
	p.t.Helper()
	present, bindings, refusals := p.replay()
	if bindings == 0 || len(refusals) > 0 {
		p.t.Fatalf("of %d bindings, kube-scheduler would have refused %q", bindings, refusals)
	}
	p.t.Logf("kube-scheduler's filters allow all %d bindings", bindings)
	return present
}

func TestTheReplayNoticesPlantedBindings(t *testing.T) {
	c := newCluster(t)
	claim, volume := BoundVolume("a", "disk", "zone", "far")
	c.create(Node("n", 4, "zone", "near"), claim, volume)
	c.add(1, "a", HostPort("", 80), Label("app", "web"))
	planted := []struct {
		plugin string
		edit   Edit
	}{
		{"NodePorts", HostPort("", 80)}, {"InterPodAffinity", Avoids("web", corev1.LabelHostname)},
		{"VolumeBinding", Claim("disk")}, {"NodeResourcesFit", Requests("cpu", "1")},
	}
	for _, each := range planted {
		c.add(1, "a", each.edit)
	}
	for _, pod := range c.find() {
		check(t, c.bind(pod, "n", false))
	}
	c.remove(c.find()...)
	_, _, refusals := c.replay()
	for i, each := range planted {
		if len(refusals) != len(planted) || !strings.Contains(refusals[i], each.plugin) {
			t.Fatalf("expected one of %s among %q", each.plugin, refusals)
		}
	}
}
