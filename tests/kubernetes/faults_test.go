package tests

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

// noLease spares a restarted adapter the wait for its own old lease.
const noLease = "--lease=off"

func TestABindingThatFailsOrComesTooLateLeaksNoTask(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 2))
	var refusing atomic.Bool
	var replace sync.Once
	refusing.Store(true)
	c.interceptBindings(func(namespace, name string) (err error) {
		pods, now := c.api.CoreV1().Pods(namespace), metav1.DeleteOptions{GracePeriodSeconds: new(int64(0))}
		switch name {
		case "deleted":
			pods.Delete(t.Context(), name, now)
		case "replaced":
			replace.Do(func() {
				err = errors.Join(pods.Delete(t.Context(), name, now), c.tryCreate(Pod(namespace, name, Requests("cpu", "3"))))
			})
		case "refused":
			if refusing.Load() {
				err = errors.New("not today")
			}
		}
		return err
	})
	c.create(Pod("a", "deleted"), Pod("a", "replaced"), Pod("a", "refused"))
	c.startAdapter()
	c.expectOutput("kubectl describe pod -n a refused", "the binding failed", "not today")
	c.expectCount(1, says("too small"))
	c.expectCount(2)
	c.add(2, "b")
	c.expect(0, 2)
	refusing.Store(false)
	c.remove(c.find(in("b"))...)
	c.expect(1, 0)
	c.checkBindings()
}

// holdThirdBindingOfFour returns a function that waits until that has come, and one that lets all go on.
func (c *cluster) holdThirdBindingOfFour() (await, goOn func()) {
	halfway, released := make(chan struct{}), make(chan struct{})
	calls := 0
	c.interceptBindings(func(string, string) error {
		count := func() int { return len(Must(c.client.AllTasks(c.t.Context(), "")).Items) }
		tasks := count()
		// A pod whose volume has just been bound changes its framework, and gets the new task before the old one ends.
		for deadline := time.Now().Add(5 * time.Second); calls == 0 && tasks > 4 && time.Now().Before(deadline); tasks = count() {
			time.Sleep(10 * time.Millisecond)
		}
		if calls == 0 && tasks != 4 {
			c.t.Errorf("the first binding came with %d tasks granted", tasks)
		}
		if calls++; calls == 3 {
			close(halfway)
			select {
			case <-released:
			case <-c.t.Context().Done():
			}
		}
		return nil
	})
	return func() { c.expectCount(2, takesRoom); <-halfway }, func() { close(released) }
}

func TestACrashInTheMiddleOfAGangsBindingsLeavesItWhole(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4))
	await, goOn := c.holdThirdBindingOfFour()
	c.add(4, "b", Gang("g", "4"))
	adapter := c.startAdapter(noLease)
	await()
	adapter.Stop(syscall.SIGKILL)
	// By fairness alone, these would get the room that the gang was granted.
	c.add(4, "a")
	goOn()
	adapter.Start()
	c.expect(0, 4)
	c.checkBindings()
}

func TestAnExpiredWatchIsMadeUpFor(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 3))
	c.add(3, "a")
	adapter := c.startAdapter(noLease)
	c.expect(3, 0)
	check(t, syscall.Kill(adapter.ID(), syscall.SIGSTOP))
	c.crashAPIServer()
	pods := c.find()
	c.remove(pods[:2]...)
	c.create(Pod("a", pods[0].Name, Requests("cpu", "2"), Foreign("n0")), Node("n1", 1))
	// An API server keeps no changes from before its start.
	c.crashAPIServer()
	watch := Must(c.api.CoreV1().Pods("").Watch(t.Context(), metav1.ListOptions{ResourceVersion: pods[0].ResourceVersion}))
	defer watch.Stop()
	if event := <-watch.ResultChan(); !apierrors.IsResourceExpired(apierrors.FromObject(event.Object)) {
		t.Fatalf("the watch has not expired: %v", event)
	}
	check(t, syscall.Kill(adapter.ID(), syscall.SIGCONT))
	c.expect(2, 0)
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Servers == 2 })
	c.add(2, "b")
	c.expect(2, 1)
	c.expectCount(1, in("b"), on("n1"))
	c.checkBindings()
}

func TestTheStandbyTakesOverTheLease(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 9))
	expectRole := func(a adapter, role string) {
		t.Helper()
		Eventually(t, func() error { return errors.Join(a.serves("/readyz", role), a.serves("/healthz", "ok")) })
	}
	first := c.startAdapter()
	expectRole(first, "leading")
	second := c.startAdapter()
	c.add(2, "a")
	c.expect(2, 0)
	expectRole(second, "standing by")
	check(t, second.serves("/metrics", `bindings_total{result="done"} 0`))

	if state := first.Stop(syscall.SIGTERM); !state.Success() {
		t.Errorf("it ended with %v", state)
	}
	if holder := Must(c.api.CoordinationV1().Leases(releaseNamespace).Get(t.Context(), "fairfill-kubernetes", metav1.GetOptions{})).Spec; holder.HolderIdentity != nil && *holder.LeaseTransitions == 0 {
		t.Error("it kept the lease")
	}
	expectRole(second, "leading")
	first.Start()
	second.Stop(syscall.SIGKILL)
	c.add(2, "b")
	c.expect(2, 2)

	// An outage that outlasts the lease.
	c.apiServer.Stop(syscall.SIGKILL)
	expectRole(first, "standing by")
	c.startAPIServer()
	c.add(1, "b")
	c.expect(2, 3)
	c.checkBindings()
}

func TestItConvergesWhateverIsKilled(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 4), Node("n1", 6), Node("n2", 8))
	random, refusals := rand.New(rand.NewPCG(1, 0)), rand.New(rand.NewPCG(1, 1))
	var calm atomic.Bool
	c.interceptBindings(func(string, string) error {
		time.Sleep(time.Duration(refusals.IntN(30)) * time.Millisecond)
		if refusals.IntN(6) == 0 && !calm.Load() {
			return errors.New("refused")
		}
		return nil
	})
	adapter := c.startAdapter(noLease)
	faults := []func(){
		func() { adapter.Stop(syscall.SIGKILL); adapter.Start() },
		func() { c.crashService(false) },
		func() { c.crashService(true) },
		c.crashAPIServer,
	}
	for round := range 3 * len(faults) {
		for step := range 20 {
			namespace, pods := []string{"a", "b"}[random.IntN(2)], c.find(takesRoom)
			switch action := random.IntN(20); {
			case action < 2:
				c.reallocate(false)
			case action < 4:
				c.add(3, namespace, Gang(fmt.Sprint("g", round, "-", step), "3"))
			case action < 9 || len(pods) == 0:
				c.add(2, namespace, Requests("cpu", fmt.Sprint(1+random.IntN(3))))
			case action < 12:
				c.finish(pods[random.IntN(len(pods))])
			default:
				c.remove(pods[random.IntN(len(pods))])
			}
			time.Sleep(time.Duration(random.IntN(60)) * time.Millisecond)
		}
		faults[round%len(faults)]()
		Eventually(t, c.checkTasks)
	}
	calm.Store(true)
	c.remove(c.find(waits)...)
	c.remove(c.find()...)
	c.add(20, "a")
	c.expect(18, 0)
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.Frameworks == 1 })
	c.checkBindings()
}
