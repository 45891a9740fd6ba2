package tests

import (
	"context"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
	watchtools "k8s.io/client-go/tools/watch"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// rivals take turns on one API server. Each starts from nothing, once its pods are waiting.
var rivals = []struct {
	name, schedulerName string
	start               func(*release) []*Process
}{
	{"kube-scheduler", corev1.DefaultSchedulerName, func(r *release) []*Process { return []*Process{r.startKubeScheduler()} }},
	{"fairfill", "fairfill", startFairfill},
}

func startFairfill(r *release) []*Process {
	r.startService()
	return []*Process{r.startAdapter().Process, r.service}
}

const benchNamespaces = 10

var divisor = flag.Int("divisor", 1, "Divides the sizes of the benchmarks, for a quick trial")

func scaled(count int) int { return count / *divisor }

func newBench(b *testing.B, nodes int, cpus func(int) int64) *release {
	r := newRelease(startControlPlane(b, "--delete-collection-workers=16"))
	r.run(helmUpgrade + "--set kubernetes.enabled=true,topology={rack}")
	r.createMany(benchNamespaces, func(i int) metav1.Object { return Namespace(fmt.Sprint("team", i)) })
	r.createMany(nodes, func(i int) metav1.Object {
		return Node(fmt.Sprint("n", i), cpus(i), corev1.LabelTopologyZone, fmt.Sprint("z", i%5), "rack", fmt.Sprint("r", i%50))
	})
	return r
}

func mixedNodes(i int) int64 { return 16 << (i % 3) }

// mixedPod is one of a Job of 50. The Jobs are of four sizes.
func mixedPod(i int, edits ...Edit) *corev1.Pod {
	job := i / 50
	return Pod(fmt.Sprint("team", job%benchNamespaces), fmt.Sprint("p", i), append(edits, Owner("Job", fmt.Sprint("job", job)),
		Requests("cpu", fmt.Sprint(250*(1+job%4), "m")), Requests("memory", fmt.Sprint(4-job%4, "Gi")))...)
}

func scheduledBy(name string) Edit { return func(pod *corev1.Pod) { pod.Spec.SchedulerName = name } }

func (p *controlPlane) createMany(count int, object func(int) metav1.Object) {
	var group errgroup.Group
	group.SetLimit(16)
	for i := range count {
		group.Go(func() error { return p.tryCreate(object(i)) })
	}
	check(p.t, group.Wait())
}

// race starts a scheduler, and returns once it has bound so many of the pods that wait.
func (r *release) race(start func(*release) []*Process, bindings int) (processes []*Process, took time.Duration) {
	pods := r.api.CoreV1().Pods("")
	now := Must(pods.List(r.t.Context(), metav1.ListOptions{Limit: 1})).ResourceVersion
	ctx, cancel := context.WithTimeout(r.t.Context(), 10*time.Minute)
	defer cancel()
	// A busy API server ends a watch that falls behind.
	bound := cache.NewListWatchFromClient(r.api.CoreV1().RESTClient(), "pods", metav1.NamespaceAll, fields.OneTermNotEqualSelector("spec.nodeName", ""))
	changes := Must(watchtools.NewRetryWatcherWithContext(ctx, now, bound))
	defer changes.Stop()
	began := time.Now()
	processes = start(r)
	for change := range changes.ResultChan() {
		if change.Type == watch.Added {
			if bindings--; bindings == 0 {
				return processes, time.Since(began)
			}
		}
	}
	r.t.Fatalf("the watch ended with %d bindings to go", bindings)
	return
}

func (r *release) clear(processes []*Process) {
	for _, process := range processes {
		process.Stop(syscall.SIGTERM)
	}
	for i := range benchNamespaces {
		check(r.t, r.api.CoreV1().Pods(fmt.Sprint("team", i)).DeleteCollection(r.t.Context(), *metav1.NewDeleteOptions(0), metav1.ListOptions{}))
	}
}

func cpuSeconds(processes []*Process) (seconds float64) {
	const ticksPerSecond = 100
	for _, process := range processes {
		_, afterName, _ := strings.Cut(string(Must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", process.ID())))), ") ")
		for _, ticks := range strings.Fields(afterName)[11:13] { // User and system.
			seconds += Must(strconv.ParseFloat(ticks, 64)) / ticksPerSecond
		}
	}
	return seconds
}

// cpuSecondsOnceIdle includes the work that follows the last binding, such as recording events.
func cpuSecondsOnceIdle(processes []*Process) float64 {
	for {
		before := cpuSeconds(processes)
		time.Sleep(2 * time.Second)
		if now := cpuSeconds(processes); now-before < 0.035 {
			return now
		}
	}
}

func peakMebibytes(process *Process) float64 {
	status := Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", process.ID())))
	return Must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)) / 1024
}

func BenchmarkBacklog(b *testing.B) { benchBacklog(b, 2_000, func(string) []Edit { return nil }) }

func BenchmarkZoneSpread(b *testing.B) {
	benchBacklog(b, 1_000, func(app string) []Edit { return []Edit{Label("app", app), Spreads(app, corev1.LabelTopologyZone)} })
}

// The pods of a Job keep to one zone, and each to a node of its own.
func BenchmarkAffinity(b *testing.B) {
	benchBacklog(b, 1_000, func(app string) []Edit {
		return []Edit{Label("app", app), Joins(app, corev1.LabelTopologyZone), Avoids(app, corev1.LabelHostname)}
	})
}

func benchBacklog(b *testing.B, nodes int, rulesOf func(app string) []Edit) {
	pods := scaled(5_000)
	r := newBench(b, max(scaled(nodes), 250), mixedNodes) // Each zone must have a node for each pod of a Job.
	var rates, cpus []float64
	for _, rival := range rivals {
		r.createMany(pods, func(i int) metav1.Object {
			return mixedPod(i, append(rulesOf(fmt.Sprint("job", i/50)), scheduledBy(rival.schedulerName))...)
		})
		processes, took := r.race(rival.start, pods)
		rate, cpu := float64(pods)/took.Seconds(), cpuSecondsOnceIdle(processes)
		b.Logf("%s: %.0f pods/s, %.1f s of CPU, %.1f of them in its first process", rival.name, rate, cpu, cpuSeconds(processes[:1]))
		rates, cpus = append(rates, rate), append(cpus, cpu)
		r.clear(processes)
	}
	b.ReportMetric(rates[1]/rates[0], "rate-ratio")
	b.ReportMetric(cpus[1]/cpus[0], "cpu-ratio")
}

// Each gang is 8 pods that want one rack, if they can have it.
func BenchmarkGangs(b *testing.B) {
	pods := scaled(4_000) / 8 * 8
	r := newBench(b, scaled(1_000), mixedNodes)
	r.createMany(pods, func(i int) metav1.Object {
		return Pod(fmt.Sprint("team", i/8%benchNamespaces), fmt.Sprint("p", i), Gang(fmt.Sprint("g", i/8), "8"), Requests("cpu", "4"))
	})
	processes, took := r.race(startFairfill, pods)
	b.ReportMetric(float64(pods)/took.Seconds(), "pods/s")
	b.ReportMetric(cpuSecondsOnceIdle(processes), "cpu-s")
	var waits []time.Duration
	for i := range 21 {
		time.Sleep(100 * time.Millisecond)
		_, wait := r.race(func(*release) []*Process { r.create(Pod("team0", fmt.Sprint("single", i))); return nil }, 1)
		waits = append(waits, wait)
	}
	slices.Sort(waits)
	b.ReportMetric(waits[len(waits)/2].Seconds()*1000, "single-pod-ms")
}

// newFullBench has team0 hold every node with two pods, in Jobs of 10.
func newFullBench(b *testing.B) (r *release, processes []*Process, nodes int) {
	nodes = scaled(1_000)
	r = newBench(b, nodes, func(int) int64 { return 8 })
	r.createMany(2*nodes, func(i int) metav1.Object { return halfNodePod("team0", i, 10) })
	processes, _ = r.race(startFairfill, 2*nodes)
	return r, processes, nodes
}

func halfNodePod(namespace string, i, jobSize int) *corev1.Pod {
	return Pod(namespace, fmt.Sprint("p", i), Owner("Job", fmt.Sprint("job", i/jobSize)), Requests("cpu", "4"))
}

// Each waiting pod is a Job of its own.
func BenchmarkIdle(b *testing.B) {
	const span = 30 * time.Second
	r, processes, _ := newFullBench(b)
	waiting := scaled(1_500)
	r.createMany(waiting, func(i int) metav1.Object { return halfNodePod(fmt.Sprint("team", 1+i%9), i, 1) })
	r.expectCount(waiting, says(""))
	// After a minute, fairfilld holds room back for some of them. That is the last change.
	time.Sleep(100 * time.Second)
	adapter, service := cpuSeconds(processes[:1]), cpuSeconds(processes[1:])
	time.Sleep(span)
	b.ReportMetric(100*(cpuSeconds(processes[:1])-adapter)/span.Seconds(), "adapter-%")
	b.ReportMetric(100*(cpuSeconds(processes[1:])-service)/span.Seconds(), "fairfilld-%")
}

// endVictims completes deletions at once and in parallel, as the kubelets of many nodes would.
func (r *release) endVictims() {
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewListWatchFromClient(r.api.CoreV1().RESTClient(), "pods", "team0", fields.Everything()),
		ObjectType:    &corev1.Pod{},
		Handler: cache.ResourceEventHandlerFuncs{UpdateFunc: func(before, after any) {
			if pod := after.(*corev1.Pod); isLeaving(pod) && !isLeaving(before.(*corev1.Pod)) {
				go r.forceDelete(pod)
			}
		}},
	})
	go informer.RunWithContext(r.t.Context())
	cache.WaitForCacheSync(r.t.Context().Done(), informer.HasSynced)
}

// The time is from the call of Reallocate to the last binding.
func BenchmarkWinBack(b *testing.B) {
	r, processes, nodes := newFullBench(b)
	r.endVictims()
	r.createMany(nodes, func(i int) metav1.Object { return halfNodePod("team1", i, 10) })
	r.expectCount(nodes, says(""))
	before := cpuSecondsOnceIdle(processes)
	_, took := r.race(func(*release) []*Process { r.reallocate(false); return nil }, nodes)
	b.ReportMetric(took.Seconds(), "s")
	b.ReportMetric(cpuSecondsOnceIdle(processes)-before, "cpu-s")
}

func BenchmarkLateNamespace(b *testing.B) {
	r := newBench(b, 10, func(int) int64 { return 10 })
	for _, rival := range rivals {
		for team, pods := range []int{300, 60} {
			r.createMany(pods, func(i int) metav1.Object {
				return Pod(fmt.Sprint("team", team), fmt.Sprint("p", i), scheduledBy(rival.schedulerName))
			})
			time.Sleep(time.Second) // A pod's age is in whole seconds.
		}
		processes, _ := r.race(rival.start, 100)
		b.Logf("%s: %d and %d", rival.name, len(r.find(takesRoom, in("team0"))), len(r.find(takesRoom, in("team1"))))
		r.clear(processes)
	}
}

func BenchmarkMemory(b *testing.B) {
	const nodes, pods, waiting = 5_000, 50_000, 500
	r := newBench(b, nodes, mixedNodes)
	running := pods - len(rivals)*waiting
	r.createMany(running, func(i int) metav1.Object {
		return mixedPod(i, func(pod *corev1.Pod) { pod.Spec.NodeName = fmt.Sprint("n", i%nodes) })
	})
	r.createMany(pods-running, func(i int) metav1.Object { return mixedPod(running+i, scheduledBy(rivals[i/waiting].schedulerName)) })
	for _, rival := range rivals {
		processes, took := r.race(rival.start, waiting)
		cpu := cpuSecondsOnceIdle(processes)
		var peaks []float64
		for _, process := range processes {
			peaks = append(peaks, peakMebibytes(process))
			process.Stop(syscall.SIGTERM)
		}
		b.Logf("%s: peaks of %.0f MiB; %.1f s from its start to its last binding, %.1f s of CPU", rival.name, peaks, took.Seconds(), cpu)
	}
}
