package kube

import (
	"context"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
)

const yieldPause = 50 * time.Millisecond

// workQueue does the latest piece of work for each object, and never two for one object at once.
type workQueue struct {
	keys   *workqueue.Typed[types.UID]
	latest sync.Map
	// yieldsTo, if set, is a queue whose waiting work goes first.
	yieldsTo *workQueue
}

func newWorkQueue() *workQueue { return &workQueue{keys: workqueue.NewTyped[types.UID]()} }

func (q *workQueue) add(key types.UID, work func(context.Context)) {
	q.latest.Store(key, work)
	q.keys.Add(key)
}

func (q *workQueue) cancel(key types.UID) { q.latest.Delete(key) }

func (q *workQueue) run(ctx context.Context, workers int) {
	context.AfterFunc(ctx, q.keys.ShutDown)
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for key, closed := q.keys.Get(); !closed && ctx.Err() == nil; key, closed = q.keys.Get() {
				for q.yieldsTo != nil && q.yieldsTo.keys.Len() > 0 && ctx.Err() == nil {
					time.Sleep(yieldPause)
				}
				if work, ok := q.latest.LoadAndDelete(key); ok {
					work.(func(context.Context))(ctx)
				}
				q.keys.Done(key)
			}
		})
	}
	running.Wait()
}
