package kube

import (
	"context"
	"errors"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	coordinationv1 "k8s.io/client-go/kubernetes/typed/coordination/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/leaderelection"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
)

// kube-scheduler's own timing.
const (
	leaseDuration = 15 * time.Second
	renewDeadline = 10 * time.Second
	renewInterval = 2 * time.Second
	// One request that hangs must leave time for another before the deadline.
	leaseTimeout = renewDeadline / 2
)

// NewLeaseClient returns a client for Lead. The elector sets no time-out of its own while it stands
// by, so one request that is never answered would keep a replica from ever leading.
func NewLeaseClient(config *rest.Config) (coordinationv1.LeasesGetter, error) {
	config = rest.CopyConfig(config)
	config.Timeout = leaseTimeout
	return coordinationv1.NewForConfig(config)
}

// Lead waits for the lease, and runs work until ctx ends or the lease is lost. The lease is given
// up only after work has returned, so that no binding of this replica surprises the next.
func Lead(ctx context.Context, client coordinationv1.LeasesGetter, lease metav1.ObjectMeta, identity string, work func(context.Context)) error {
	terms := make(chan context.Context, 1)
	elector, err := leaderelection.NewLeaderElector(leaderelection.LeaderElectionConfig{
		Lock: &resourcelock.LeaseLock{
			LeaseMeta: lease, Client: client, LockConfig: resourcelock.ResourceLockConfig{Identity: identity},
		},
		LeaseDuration: leaseDuration, RenewDeadline: renewDeadline, RetryPeriod: renewInterval,
		Callbacks: leaderelection.LeaderCallbacks{
			OnStartedLeading: func(term context.Context) { terms <- term },
			OnStoppedLeading: func() {},
		},
	})
	if err != nil {
		return err
	}
	election, resign := context.WithCancel(context.WithoutCancel(ctx))
	defer resign()
	over := make(chan struct{})
	go func() {
		defer close(over)
		elector.Run(election)
	}()
	select {
	case term := <-terms:
		term, stop := context.WithCancel(term)
		defer context.AfterFunc(ctx, stop)()
		work(term)
		stop()
	case <-ctx.Done():
	}
	resign()
	<-over
	release(client, lease, identity)
	if ctx.Err() == nil {
		return errors.New("the lease could not be renewed")
	}
	return nil
}

// release spares the next leader the wait. The elector's ReleaseOnCancel would, after a failed
// renewal, keep the work going while it tries to reach the API server.
func release(client coordinationv1.LeasesGetter, name metav1.ObjectMeta, identity string) {
	ctx, cancel := context.WithTimeout(context.Background(), renewInterval)
	defer cancel()
	leases := client.Leases(name.Namespace)
	lease, err := leases.Get(ctx, name.Name, metav1.GetOptions{})
	if err == nil && lease.Spec.HolderIdentity != nil && *lease.Spec.HolderIdentity == identity {
		lease.Spec.HolderIdentity = nil
		leases.Update(ctx, lease, metav1.UpdateOptions{}) // If this fails, the lease runs out.
	}
}
