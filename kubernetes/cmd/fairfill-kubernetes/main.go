// Fairfill-kubernetes schedules pods as fairfilld decides. docs/kubernetes.md is its manual.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"

	"fairfill/kubernetes/internal/controller"
	"fairfill/kubernetes/internal/kube"
	"fairfill/kubernetes/internal/metrics"
)

// version is set by the linker.
var version = "unknown"

func main() {
	o, err := parseOptions(os.Args[1:])
	switch {
	case err != nil:
		exit(2, err)
	case o.help:
		fmt.Printf(usage, o.flags.FlagUsages())
	case o.version:
		fmt.Println("fairfill-kubernetes", version)
	default:
		slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, nil)))
		klog.SetSlogLogger(slog.Default())
		ctx, _ := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
		if err := run(ctx, o); err != nil {
			exit(1, err)
		}
	}
}

func exit(status int, err error) {
	fmt.Fprintln(os.Stderr, "fairfill-kubernetes:", err)
	os.Exit(status)
}

// adapter is one replica.
type adapter struct {
	*options
	clients  kube.Clients
	identity string
	probes   probes
}

func run(ctx context.Context, o *options) error {
	// This connects to nothing, but shows a mistake in the options at once.
	client, err := o.connect()
	if err != nil {
		return err
	}
	client.Close()
	config, namespace, err := o.cluster()
	if err != nil {
		return err
	}
	lease, err := o.leaseIn(namespace)
	if err != nil {
		return err
	}
	a, err := newAdapter(o, config)
	if err != nil {
		return err
	}
	if err := a.probes.serve(o.http); err != nil {
		return fmt.Errorf("--http: %w", err)
	}
	slog.Info("started", "version", version, "cluster", config.Host, "address", o.address, "observe", o.observe)
	if o.lease == noLease {
		a.work(ctx)
		return nil
	}
	leases, err := kube.NewLeaseClient(config)
	if err != nil {
		return err
	}
	// An outage of the API server costs the lease. To stand again is quicker than a pod's restart.
	for ctx.Err() == nil {
		if err := kube.Lead(ctx, leases, lease, a.identity, a.work); err != nil {
			slog.Warn("no longer leading", "error", err)
		}
	}
	return nil
}

func newAdapter(o *options, config *rest.Config) (*adapter, error) {
	config.QPS = -1
	config.UserAgent = "fairfill-kubernetes/" + version
	config.ContentType = runtime.ContentTypeProtobuf
	config.WarningHandler = rest.NoWarnings{}
	typed, err := kubernetes.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	untyped, err := dynamic.NewForConfig(config)
	host, _ := os.Hostname()
	return &adapter{options: o, clients: kube.Clients{Typed: typed, Dynamic: untyped}, identity: host + "_" + rand.Text()[:8]}, err
}

// work starts from nothing each time, so a new leader never acts on what it saw before.
func (a *adapter) work(ctx context.Context) {
	writer := kube.NewWriter(a.clients, a.identity)
	c := controller.New(writer, controller.Options{Observes: a.observe, Levels: a.topology, SchedulerNames: a.schedulerNames, Features: a.features})
	a.probes.working.Store(c)
	defer a.probes.working.Store(nil)
	metrics.Leader.Set(1)
	defer metrics.Leader.Set(0)
	defer metrics.WaitingPods.Set(0)

	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { writer.Run(ctx) })
	if kube.Watch(ctx, a.clients.Typed, c) == nil {
		kube.WatchOptional(ctx, a.clients, a.features, c)
		c.Run(ctx, a.connect)
	}
}
