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
	"k8s.io/apimachinery/pkg/util/sets"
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

// refusals returns a function that says why kube-scheduler would not put the pod on a node, or "".
// It holds until the next call.
func (f *filters) refusals(pod *corev1.Pod) func(node string) string {
	var others []*corev1.Pod
	for _, other := range f.pods {
		if other.UID != pod.UID && takesRoom(other) && f.nodes[other.Spec.NodeName] != nil {
			others = append(others, other)
		}
	}
	*f.snapshot = *schedulercache.NewSnapshot(others, slices.Collect(maps.Values(f.nodes)))
	state := framework.NewCycleState()
	narrowed, ofAllNodes, _ := f.profile.RunPreFilterPlugins(f.ctx, state, pod)
	return func(node string) string {
		info, err := f.snapshot.Get(node)
		if err != nil {
			return err.Error()
		}
		status := ofAllNodes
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
}

// binding is a pod just before and just after.
type binding struct{ waiting, bound *corev1.Pod }

// bindInSomeOrder reports whether the filters allow the bindings one after another, in any order.
// Like kube-scheduler, the adapter sends them in parallel, so etcd does not show in which order the
// places were chosen, and affinity and spreading depend on that. It leaves f.pods as it was.
func (f *filters) bindInSomeOrder(bindings []binding, deadEnds sets.Set[string]) bool {
	const mostDeadEnds = 5000
	var left strings.Builder
	for _, each := range bindings {
		left.WriteString(string(each.bound.UID))
	}
	if len(bindings) == 0 || deadEnds.Has(left.String()) {
		return len(bindings) == 0
	}
	for i, each := range bindings {
		if len(deadEnds) > mostDeadEnds || f.refusals(each.waiting)(each.bound.Spec.NodeName) != "" {
			continue
		}
		f.pods[each.bound.UID] = each.bound
		isAllowed := f.bindInSomeOrder(slices.Concat(bindings[:i], bindings[i+1:]), deadEnds)
		f.pods[each.bound.UID] = each.waiting
		if isAllowed {
			return true
		}
	}
	deadEnds.Insert(left.String())
	return false
}

// bind carries out bindings between which nothing else has changed, and returns what is wrong with them.
func (f *filters) bind(bindings []binding) (refusals []string) {
	isAllowed := f.bindInSomeOrder(bindings, sets.Set[string]{})
	for _, each := range bindings {
		pod := each.bound
		if !isAllowed {
			if refusal := f.refusals(each.waiting)(pod.Spec.NodeName); refusal != "" {
				refusals = append(refusals, fmt.Sprintf("%s/%s on %s: %s", pod.Namespace, pod.Name, pod.Spec.NodeName, refusal))
			}
		}
		f.pods[pod.UID] = pod
	}
	return refusals
}

// replay puts every binding of a pod of fairfill before the filters, with the nodes and pods as they
// were at that moment.
func (p *controlPlane) replay() (bindings int, refusals []string) {
	f := p.newFilters()
	latest := map[string]*corev1.Pod{} // By key.
	var burst []binding
	endBurst := func() {
		bindings, refusals, burst = bindings+len(burst), append(refusals, f.bind(burst)...), nil
	}
	for event := range p.history() {
		key := string(event.Kv.Key)
		nodeName, isNode := strings.CutPrefix(key, "/registry/minions/")
		switch {
		case isNode && event.Type == clientv3.EventTypeDelete:
			endBurst()
			delete(f.nodes, nodeName)
		case isNode:
			endBurst()
			f.nodes[nodeName] = decode[corev1.Node](p.t, event.Kv.Value)
		case !strings.HasPrefix(key, podKeys):
		case event.Type == clientv3.EventTypeDelete:
			endBurst()
			delete(f.pods, latest[key].UID)
			delete(latest, key)
		default:
			old, pod := latest[key], decode[corev1.Pod](p.t, event.Kv.Value)
			latest[key] = pod
			if old != nil && waits(old) && !waits(pod) && pod.Spec.SchedulerName == "fairfill" {
				burst = append(burst, binding{old, pod})
			} else if !waits(pod) && (old == nil || !looksAlike(old, pod)) {
				endBurst()
				f.pods[pod.UID] = pod
			}
		}
	}
	endBurst()
	return bindings, refusals
}

// looksAlike reports whether the filters see no difference, as when a pod has only started to run.
func looksAlike(old, pod *corev1.Pod) bool {
	return takesRoom(old) == takesRoom(pod) && isLeaving(old) == isLeaving(pod) && maps.Equal(old.Labels, pod.Labels) &&
		old.Generation == pod.Generation && len(pod.Status.ContainerStatuses) == 0
}

func decode[Object any](t testing.TB, stored []byte) *Object {
	object, _, err := scheme.Codecs.UniversalDeserializer().Decode(stored, nil, nil)
	check(t, err)
	return any(object).(*Object)
}

// checkBindings fails the test if kube-scheduler would have refused any binding so far, as it does
// one that overbooks a node.
func (p *controlPlane) checkBindings() {
	p.t.Helper()
	bindings, refusals := p.replay()
	if bindings == 0 || len(refusals) > 0 {
		p.t.Fatalf("of %d bindings, kube-scheduler would have refused %q", bindings, refusals)
	}
	p.t.Logf("kube-scheduler's filters allow all %d bindings", bindings)
}

func TestTheReplayNoticesPlantedBindings(t *testing.T) {
	c := newCluster(t)
	claim, volume := BoundVolume("a", "disk", "zone", "far")
	c.create(Node("n", 5, "zone", "near"), claim, volume)
	c.add(1, "a", HostPort("", 80), Label("app", "web"))
	planted := []struct {
		plugin string
		edit   Edit
	}{
		{"NodePorts", HostPort("", 80)}, {"InterPodAffinity", Avoids("web", corev1.LabelHostname)},
		{"VolumeBinding", Claim("disk")}, {"PodTopologySpread", Spreads("web", "rack")},
		{"NodeResourcesFit", Requests("cpu", "1")},
	}
	for _, each := range planted {
		c.add(1, "a", each.edit)
	}
	for _, pod := range c.find() {
		check(t, c.bind(pod, "n", false))
	}
	c.remove(c.find()...)
	_, refusals := c.replay()
	for i, each := range planted {
		if len(refusals) != len(planted) || !strings.Contains(refusals[i], each.plugin) {
			t.Fatalf("expected one of %s among %q", each.plugin, refusals)
		}
	}
}
