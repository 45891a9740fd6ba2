package tests

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/retry"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

// cluster is a control plane with the chart installed and fairfilld running.
type cluster struct {
	*release
	serial int
}

// newCluster has the namespaces a and b, and no node or adapter yet.
func newCluster(t *testing.T, apiServerOptions ...string) *cluster {
	c := newClusterWithoutKubelet(t, apiServerOptions...)
	c.playKubelet()
	return c
}

func newClusterWithoutKubelet(t *testing.T, apiServerOptions ...string) *cluster {
	t.Parallel()
	c := &cluster{release: newRelease(startControlPlane(t, apiServerOptions...))}
	c.run(helmUpgrade + "--set kubernetes.enabled=true")
	c.startService()
	c.create(Namespace("a"), Namespace("b"))
	return c
}

func (p *controlPlane) create(objects ...metav1.Object) {
	p.t.Helper()
	for _, object := range objects {
		check(p.t, p.tryCreate(object))
	}
}

func (p *controlPlane) tryCreate(object metav1.Object) (err error) {
	ctx, core, options := p.t.Context(), p.api.CoreV1(), metav1.CreateOptions{}
	switch object := object.(type) {
	case *corev1.Pod:
		_, err = core.Pods(object.Namespace).Create(ctx, object, options)
	case *corev1.Node:
		_, err = core.Nodes().Create(ctx, object, options)
	case *corev1.Namespace:
		_, err = core.Namespaces().Create(ctx, object, options)
	case *corev1.PersistentVolume:
		_, err = core.PersistentVolumes().Create(ctx, object, options)
	case *corev1.PersistentVolumeClaim:
		_, err = core.PersistentVolumeClaims(object.Namespace).Create(ctx, object, options)
	case *storagev1.CSINode:
		_, err = p.api.StorageV1().CSINodes().Create(ctx, object, options)
	default:
		err = fmt.Errorf("cannot create a %T", object)
	}
	return err
}

func (c *cluster) add(count int, namespace string, edits ...Edit) {
	c.t.Helper()
	for range count {
		c.serial++
		c.create(Pod(namespace, fmt.Sprintf("p%04d", c.serial), edits...))
	}
}

func (p *controlPlane) remove(pods ...*corev1.Pod) {
	p.t.Helper()
	for _, pod := range pods {
		if err := p.forceDelete(pod); !apierrors.IsNotFound(err) {
			check(p.t, err)
		}
	}
}

func (p *controlPlane) finish(pods ...*corev1.Pod) {
	p.t.Helper()
	for _, pod := range pods {
		err := retry.RetryOnConflict(retry.DefaultBackoff, func() error {
			latest, err := p.api.CoreV1().Pods(pod.Namespace).Get(p.t.Context(), pod.Name, metav1.GetOptions{})
			if err != nil {
				return err
			}
			return p.setPhase(latest, corev1.PodSucceeded)
		})
		if !apierrors.IsNotFound(err) {
			check(p.t, err)
		}
	}
}

type podTest = func(*corev1.Pod) bool

func takesRoom(pod *corev1.Pod) bool {
	return pod.Spec.NodeName != "" && pod.Status.Phase != corev1.PodSucceeded && pod.Status.Phase != corev1.PodFailed
}

func isLeaving(pod *corev1.Pod) bool { return pod.DeletionTimestamp != nil }
func waits(pod *corev1.Pod) bool     { return pod.Spec.NodeName == "" }

func in(namespace string) podTest {
	return func(pod *corev1.Pod) bool { return pod.Namespace == namespace }
}

func named(prefix string) podTest {
	return func(pod *corev1.Pod) bool { return strings.HasPrefix(pod.Name, prefix) }
}

func on(node string) podTest { return func(pod *corev1.Pod) bool { return pod.Spec.NodeName == node } }

func scheduling(pod *corev1.Pod) corev1.PodCondition {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.PodScheduled {
			return condition
		}
	}
	return corev1.PodCondition{}
}

// says holds for a pod that the cluster autoscaler would take for unschedulable, with that text as the cause.
func says(text string) podTest { return waitsWith(corev1.PodReasonUnschedulable, text) }

// isBlocked holds for a pod that waits for that cause, and that an autoscaler would leave alone.
func isBlocked(text string) podTest { return waitsWith("Blocked", text) }

func waitsWith(reason, text string) podTest {
	return func(pod *corev1.Pod) bool {
		condition := scheduling(pod)
		return condition.Status == corev1.ConditionFalse && condition.Reason == reason && strings.Contains(condition.Message, text)
	}
}

// find returns the pods that pass all the tests, in order of namespace and name.
func (p *controlPlane) find(tests ...podTest) (pods []*corev1.Pod) {
	all := Must(p.api.CoreV1().Pods("").List(p.t.Context(), metav1.ListOptions{})).Items
	for i := range all {
		if !slices.ContainsFunc(tests, func(holds podTest) bool { return !holds(&all[i]) }) {
			pods = append(pods, &all[i])
		}
	}
	return pods
}

func (p *controlPlane) expectCount(count int, tests ...podTest) (pods []*corev1.Pod) {
	p.t.Helper()
	Eventually(p.t, func() error {
		if pods = p.find(tests...); len(pods) != count {
			return fmt.Errorf("%d pods match, not %d; those that wait say %v", len(pods), count, p.reasons())
		}
		return nil
	})
	return pods
}

func (p *controlPlane) reasons() map[string]int {
	reasons := map[string]int{}
	for _, pod := range p.find(waits) {
		reasons[scheduling(pod).Message]++
	}
	return reasons
}

// checkTasks returns an error unless the pods that take room and fairfilld's tasks are one to one.
func (r *release) checkTasks() error {
	places := map[Place]int{}
	for _, pod := range r.find(takesRoom) {
		places[Place{Namespace: pod.Namespace, Node: pod.Spec.NodeName}]++
	}
	for _, pod := range r.find(waits, isNominated) {
		if pod.Spec.SchedulerName != "fairfill" {
			places[Place{Namespace: pod.Namespace, Node: pod.Status.NominatedNodeName}]++
		}
	}
	return CheckTasks(r.t.Context(), r.client, places)
}

// expect waits until so many pods of a and b take room, each with its task, and stay so for a moment.
func (c *cluster) expect(a, b int) {
	c.t.Helper()
	holds := func() error {
		counts := map[string]int{"a": 0, "b": 0}
		for _, pod := range c.find(takesRoom) {
			counts[pod.Namespace]++
		}
		if counts["a"] != a || counts["b"] != b {
			return fmt.Errorf("%v run, not a:%d b:%d; those that wait say %q", counts, a, b, slices.Collect(maps.Keys(c.reasons())))
		}
		return c.checkTasks()
	}
	Eventually(c.t, holds)
	time.Sleep(300 * time.Millisecond)
	Eventually(c.t, holds)
}

func (r *release) expectSummary(holds func(*fairfillv1.GetSummaryResponse) bool) {
	r.t.Helper()
	Eventually(r.t, func() error {
		if summary := Must(r.client.GetSummary(r.t.Context(), &fairfillv1.GetSummaryRequest{})); !holds(summary) {
			return fmt.Errorf("the summary is %v", summary)
		}
		return nil
	})
}

// expectOutput waits until the script prints each of the texts.
func (p *controlPlane) expectOutput(script string, texts ...string) {
	p.t.Helper()
	Eventually(p.t, func() error {
		output, err := p.shell(script)
		for _, text := range texts {
			if !strings.Contains(output, text) {
				err = errors.Join(err, fmt.Errorf("%s printed no %q:\n%s", script, text, output))
			}
		}
		return err
	})
}

func (r *release) expectRevocable(count int) {
	r.t.Helper()
	Eventually(r.t, func() error {
		if revoked := r.reallocate(true); revoked != count {
			return fmt.Errorf("%d tasks would be revoked, not %d", revoked, count)
		}
		return nil
	})
}

// restartService gives fairfilld more options.
func (r *release) restartService(options ...string) {
	r.service.Arguments = append(r.service.Arguments, options...)
	r.crashService(false)
}

// reallocate returns how many tasks are revoked.
func (r *release) reallocate(dryRun bool) (revoked int) {
	for _, each := range Must(r.client.Reallocate(r.t.Context(), &fairfillv1.ReallocateRequest{DryRun: dryRun})).Evictions {
		revoked += len(each.TaskIds)
	}
	return revoked
}
