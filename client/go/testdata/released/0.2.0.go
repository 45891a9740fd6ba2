// This program was written for the client of release 0.2.0, and uses every name that it exports.
// Its argument is the address of an empty service. It must compile with that release's client too,
// so it cannot be edited to follow a change of name.
package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"google.golang.org/protobuf/proto"

	"fairfill"
	fairfillv1 "fairfill/v1"
)

// A change to any of these types would break a caller.
var (
	_ func(fairfill.Options) (*fairfill.Client, error) = fairfill.New
	_ func(error) fairfill.Detail                      = fairfill.DetailOf
	_ fairfillv1.SchedulerClient                       = fairfill.Client{}.SchedulerClient
	_ interface {
		fairfillv1.SchedulerClient
		Close() error
		AllServers(context.Context) (fairfill.Listing[*fairfillv1.ServerStatus], error)
		AllQueues(context.Context) (fairfill.Listing[*fairfillv1.QueueStatus], error)
		AllFrameworks(context.Context) (fairfill.Listing[*fairfillv1.FrameworkStatus], error)
		AllTasks(context.Context, string) (fairfill.Listing[*fairfillv1.Task], error)
	} = (*fairfill.Client)(nil)
	_ = fairfill.Listing[int]{Items: []int{}, Revision: uint64(0)}
	_ = fairfill.Options{Token: string(""), TLS: bool(true), TLSCAPEM: []byte{}, TLSCertPEM: []byte{}, TLSKeyPEM: []byte{}}
)

func must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

func expect[Value comparable](what string, got, wanted Value) {
	if got != wanted {
		panic(fmt.Sprintf("%s: %v, not %v", what, got, wanted))
	}
}

func main() {
	const defaultAddress string = fairfill.DefaultAddress
	expect("the default address", defaultAddress, "127.0.0.1:7450")
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	client := must(fairfill.New(fairfill.Options{Address: os.Args[1], Timeout: time.Minute}))
	defer client.Close()

	applied := must(client.Apply(ctx, &fairfillv1.ApplyRequest{
		Queues:  []*fairfillv1.Queue{{Name: "team", Order: fairfillv1.QueueOrder_QUEUE_ORDER_FIFO}},
		Servers: []*fairfillv1.Server{{Name: "a", Capacity: map[string]string{"gpu": "2"}, Devices: []string{"gpu"}}},
		Frameworks: []*fairfillv1.Framework{{
			Name: "job", Queue: "team", Demand: map[string]string{"gpu": "2"}, MaxTasks: proto.Int64(1), RemoveWhenDone: true}},
		Allocate: true,
	}))
	expect("the server's tasks", must(client.AllServers(ctx)).Items[0].Tasks, 1)
	expect("the queue's use", must(client.AllQueues(ctx)).Items[0].Used["gpu"], "2")
	tasks := must(client.AllTasks(ctx, "job"))
	expect("the task's cards", fmt.Sprint(tasks.Items[0].Devices["gpu"].Indexes), "[0 1]")
	expect("the list's revision", tasks.Revision, applied.Revision)

	_, err := client.GetServer(ctx, &fairfillv1.GetServerRequest{Name: "none"})
	expect("the refusal", fairfill.DetailOf(err), fairfill.Detail{Reason: "SERVER_NOT_FOUND", Field: "name", Value: "none"})

	must(client.Release(ctx, &fairfillv1.ReleaseRequest{Framework: "job", Completed: true}))
	expect("the jobs that are left", len(must(client.AllFrameworks(ctx)).Items), 0)

	watch := must(client.Watch(ctx, &fairfillv1.WatchRequest{AfterRevision: proto.Uint64(tasks.Revision)}))
	var events []*fairfillv1.Event
	for len(events) == 0 {
		events = must(watch.Recv()).Events
	}
	expect("the revision of the next event", events[0].Revision, tasks.Revision+1)
}
