// Package mirror keeps a copy of what fairfilld holds, by listing once and then watching.
//
// A mirror never resumes a broken watch. Whatever answers next may have lost its store, and then
// its revisions and task ids mean something else. So the caller opens a new one.
package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"fairfill"
	fairfillv1 "fairfill/v1"
)

// catchUpTimeout is how long the watch may take to show a write that was answered.
const catchUpTimeout = time.Minute

// Mirror is for one goroutine. It changes only within CatchUp.
type Mirror struct {
	Queues     map[string]*fairfillv1.Queue
	Servers    map[string]*fairfillv1.Server
	Frameworks map[string]*fairfillv1.Framework
	Windows    map[string]*fairfillv1.Window
	// Tasks is by framework and id.
	Tasks map[string]map[uint64]*fairfillv1.Task
	// Promises says, by framework and server, for how many tasks evictions are making room.
	Promises map[string]map[string]int64

	revision  uint64
	responses chan *fairfillv1.WatchResponse
	changed   func(*fairfillv1.Event)
}

// Callbacks tell a mirror's owner what happens.
type Callbacks struct {
	// Pending is called from another goroutine when CatchUp has something to do.
	Pending func()
	// Broken is called from another goroutine when the watch has ended.
	Broken func(error)
	// Changed is called by CatchUp for each change, once it is applied.
	Changed func(*fairfillv1.Event)
}

// Open lists everything, and watches until ctx ends.
func Open(ctx context.Context, client *fairfill.Client, callbacks Callbacks) (*Mirror, error) {
	m := &Mirror{
		Queues:     map[string]*fairfillv1.Queue{},
		Servers:    map[string]*fairfillv1.Server{},
		Frameworks: map[string]*fairfillv1.Framework{},
		Windows:    map[string]*fairfillv1.Window{},
		Tasks:      map[string]map[uint64]*fairfillv1.Task{},
		Promises:   map[string]map[string]int64{},
		responses:  make(chan *fairfillv1.WatchResponse, 256),
		changed:    callbacks.Changed,
	}
	// Watching first means that a restart of the service during the lists is noticed too.
	stream, err := client.Watch(ctx, &fairfillv1.WatchRequest{})
	if err != nil {
		return nil, err
	}
	first, err := stream.Recv()
	if err != nil {
		return nil, err
	}
	m.revision = first.Revision
	go func() {
		callbacks.Broken(fmt.Errorf("watching fairfilld: %w", m.receive(ctx, stream, callbacks.Pending)))
	}()
	listed, err := m.list(ctx, client)
	if err != nil {
		return nil, err
	}
	return m, m.CatchUp(ctx, listed)
}

// list returns a revision from which on the mirror is exact.
func (m *Mirror) list(ctx context.Context, client *fairfill.Client) (uint64, error) {
	queues, queuesErr := client.AllQueues(ctx)
	servers, serversErr := client.AllServers(ctx)
	frameworks, frameworksErr := client.AllFrameworks(ctx)
	windows, windowsErr := client.AllWindows(ctx)
	tasks, tasksErr := client.AllTasks(ctx, "")
	promisesErr := m.listPromises(ctx, client)
	last, lastErr := client.ListQueues(ctx, &fairfillv1.ListQueuesRequest{PageSize: 1})
	for _, status := range queues.Items {
		m.Queues[status.Queue.Name] = status.Queue
	}
	for _, status := range servers.Items {
		m.Servers[status.Server.Name] = status.Server
	}
	for _, status := range frameworks.Items {
		m.Frameworks[status.Framework.Name] = status.Framework
	}
	for _, status := range windows.Items {
		m.Windows[status.Window.Name] = status.Window
	}
	for _, task := range tasks.Items {
		m.putTask(task)
	}
	return last.GetRevision(), errors.Join(queuesErr, serversErr, frameworksErr, windowsErr, tasksErr, promisesErr, lastErr)
}

func (m *Mirror) listPromises(ctx context.Context, client *fairfill.Client) error {
	for token := ""; ; {
		page, err := client.ListReservations(ctx, &fairfillv1.ListReservationsRequest{PageToken: token})
		if err != nil {
			return err
		}
		for _, reservation := range page.Reservations {
			m.putReservation(reservation)
		}
		if token = page.NextPageToken; token == "" {
			return nil
		}
	}
}

func (m *Mirror) receive(ctx context.Context, stream fairfillv1.Scheduler_WatchClient, pending func()) error {
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		select {
		case m.responses <- response:
			pending()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// CatchUp applies the changes that have arrived, and waits for those up to the revision. It never
// stops in the middle of a revision, where a gang would look half granted.
func (m *Mirror) CatchUp(ctx context.Context, revision uint64) error {
	timeout := time.After(catchUpTimeout)
	for arrived := len(m.responses); arrived > 0 || m.revision < revision; arrived-- {
		select {
		case response := <-m.responses:
			for _, event := range response.Events {
				m.apply(event)
				m.changed(event)
				revision = max(revision, event.Revision)
			}
			m.revision = response.Revision
		case <-timeout:
			return fmt.Errorf("the watch of fairfilld is at revision %d, and did not reach %d", m.revision, revision)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

func (m *Mirror) apply(event *fairfillv1.Event) {
	switch change := event.Change.(type) {
	case *fairfillv1.Event_QueuePut:
		m.Queues[change.QueuePut.Name] = change.QueuePut
	case *fairfillv1.Event_QueueRemoved:
		delete(m.Queues, change.QueueRemoved)
	case *fairfillv1.Event_ServerPut:
		m.Servers[change.ServerPut.Name] = change.ServerPut
	case *fairfillv1.Event_ServerRemoved:
		delete(m.Servers, change.ServerRemoved)
	case *fairfillv1.Event_FrameworkPut:
		m.Frameworks[change.FrameworkPut.Name] = change.FrameworkPut
	case *fairfillv1.Event_FrameworkRemoved:
		delete(m.Frameworks, change.FrameworkRemoved)
		delete(m.Tasks, change.FrameworkRemoved)
		delete(m.Promises, change.FrameworkRemoved)
	case *fairfillv1.Event_WindowPut:
		m.Windows[change.WindowPut.Name] = change.WindowPut
	case *fairfillv1.Event_WindowRemoved:
		delete(m.Windows, change.WindowRemoved)
	case *fairfillv1.Event_ReservationPut:
		m.putReservation(change.ReservationPut)
	case *fairfillv1.Event_TaskEnded:
		delete(m.Tasks[change.TaskEnded.Framework], change.TaskEnded.Id)
	default:
		if task := TaskPutBy(event); task != nil {
			m.putTask(task)
		}
	}
}

// TaskPutBy returns the task that an event grants or changes, or nil.
func TaskPutBy(event *fairfillv1.Event) *fairfillv1.Task {
	return cmp.Or(event.GetTaskGranted(), event.GetTaskMarked(), event.GetTaskSpared(), event.GetTaskUpdated())
}

func (m *Mirror) putReservation(reservation *fairfillv1.Reservation) {
	if reservation.Kind != fairfillv1.ReservationKind_RESERVATION_KIND_HANDOVER {
		return
	}
	if reservation.Tasks == 0 {
		delete(m.Promises[reservation.Framework], reservation.Server)
		return
	}
	if m.Promises[reservation.Framework] == nil {
		m.Promises[reservation.Framework] = map[string]int64{}
	}
	m.Promises[reservation.Framework][reservation.Server] = reservation.Tasks
}

func (m *Mirror) putTask(task *fairfillv1.Task) {
	if m.Tasks[task.Framework] == nil {
		m.Tasks[task.Framework] = map[uint64]*fairfillv1.Task{}
	}
	m.Tasks[task.Framework][task.Id] = task
}
