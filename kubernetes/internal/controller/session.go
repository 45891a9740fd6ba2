package controller

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill"
	"fairfill/kubernetes/internal/metrics"
	"fairfill/kubernetes/internal/mirror"
	fairfillv1 "fairfill/v1"
)

const (
	greetingTimeout = 5 * time.Second
	// Time alone can change a fill: a starved framework gets room held back.
	fillInterval = 10 * time.Second
	// What fairfilld refused is offered again, since a limit that it had reached may have room now.
	refusalPause = time.Minute
)

// session holds what is known of fairfilld, for as long as one watch lasts.
type session struct {
	*Controller
	client  *fairfill.Client
	mirror  *mirror.Mirror
	sent    map[object]sent
	refused sets.Set[object]
	// sentNames is the version of the resources' names at the end of the last round.
	sentNames int

	queueOf         map[string]string // By namespace.
	leftQueues      sets.Set[string]  // The adapter's own that nothing names any more.
	retriesRemovals bool
	timeLimits      map[string]time.Duration // By queue, as of the last change to each.
	queueReport     report
	// The tasks that were granted in this session and never used, which may go to waiting pods. Any
	// other may be that of a pod that has ended, and who gets that room is for fairfilld to say.
	grants    sets.Set[uint64]
	abandoned sets.Set[uint64] // Tasks to release, though their pods stay.
	revoked   sets.Set[*pod]
	asking    sets.Set[string] // Frameworks that want more tasks.
	unclaimed sets.Set[string] // Frameworks to remove at the end of syncFrameworks.
	needsFill bool
	skipsFill bool
	filledAt  time.Time
}

func (c *Controller) openSession(ctx context.Context, client *fairfill.Client, broken func(error)) (*session, error) {
	if err := greet(ctx, client); err != nil {
		return nil, err
	}
	s := &session{
		Controller: c,
		client:     client,
		sent:       map[object]sent{},
		refused:    sets.Set[object]{},
		queueOf:    map[string]string{},
		timeLimits: map[string]time.Duration{},
		leftQueues: sets.Set[string]{},
		grants:     sets.Set[uint64]{},
		abandoned:  sets.Set[uint64]{},
		revoked:    sets.Set[*pod]{},
		asking:     sets.Set[string]{},
		unclaimed:  sets.Set[string]{},
		needsFill:  true,
	}
	var err error
	s.mirror, err = mirror.Open(ctx, client, mirror.Callbacks{Pending: c.inbox.signal, Broken: broken, Changed: s.changed})
	if err != nil {
		return nil, err
	}
	c.absorb()
	s.recallDips()
	for _, queue := range s.mirror.Queues {
		s.noteTimeLimit(queue)
	}
	for _, p := range c.pods {
		p.task = 0
	}
	// The ids may mean other tasks now, and no grant is older than these pods.
	c.completed, c.arrivals = nil, nil
	c.dirtyQueues = true
	c.dirtyServers.Insert(slices.Collect(c.cluster.NodeNames())...).Insert(slices.Collect(maps.Keys(s.mirror.Servers))...)
	c.dirtyFrameworks.Insert(slices.Collect(maps.Keys(c.frameworks))...).Insert(slices.Collect(maps.Keys(s.mirror.Frameworks))...)
	return s, nil
}

// greet turns down an older fairfilld, as one may still run during an upgrade. It would skip the
// fields that it does not know, and so break the pods' rules. It also refuses a choice in a selector.
func greet(ctx context.Context, client *fairfill.Client) error {
	ctx, cancel := context.WithTimeout(ctx, greetingTimeout)
	defer cancel()
	probe := &fairfillv1.Framework{Name: "fairfill/probe", Demand: map[string]string{"pods": "1"}, Selector: "(a | b)"}
	_, err := client.Apply(ctx, &fairfillv1.ApplyRequest{DryRun: true, Frameworks: []*fairfillv1.Framework{probe}})
	if fairfill.DetailOf(err).Reason == "INVALID_SELECTOR" {
		return errors.New("fairfilld is older than the adapter, and knows no topology rules")
	} else if isRefusal(err) {
		return nil // It is at one of its limits, which need not hold for what is there already.
	}
	return err
}

// round records the facts first, so that a fill never hands out room that is in use.
func (s *session) round(ctx context.Context, isReview bool) error {
	start := time.Now()
	defer func() { metrics.RoundDuration.Observe(time.Since(start).Seconds()) }()
	if isReview {
		s.review()
	}
	s.absorb()
	if err := s.mirror.CatchUp(ctx, 0); err != nil {
		return err
	}
	for _, step := range []func(context.Context) error{s.putQueues, s.syncServers, s.endCompleted, s.syncFrameworks, s.removeQueues, s.fill} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	s.retryWithNewNames()
	s.writeNominations()
	s.carryOutRevocations()
	if s.dirtyQueues || len(s.dirtyServers)+len(s.dirtyFrameworks)+len(s.unsorted)+len(s.outdated) > 0 {
		s.inbox.signal()
	}
	if !isReview {
		return nil
	}
	if err := s.reportQueues(ctx); err != nil {
		return err
	}
	return s.report(ctx)
}

// review does what time alone calls for.
func (s *session) review() {
	now := time.Now()
	s.endProtections(func(p *pod) bool { return p.protectedUntil.Before(now) })
	s.retryRefused()
	s.endDips()
	s.reviewOverfullNodes()
	s.reviewLeavingPods()
	s.reviewTimeLimits()
	s.reviewSearches()
	s.reviewClaims()
	s.enqueuePodGroups()
	s.retriesRemovals = true
	waiting := 0
	for name, f := range s.frameworks {
		waiting += len(f.waiting)
		if !f.replanAt.IsZero() && f.replanAt.Before(now) {
			s.dirtyFrameworks.Insert(name)
		}
	}
	metrics.WaitingPods.Set(float64(waiting))
}

// changed notes what a change in fairfilld calls for, whoever made it.
func (s *session) changed(event *fairfillv1.Event) {
	s.version++
	switch change := event.Change.(type) {
	case *fairfillv1.Event_QueuePut:
		s.noteChange(object{queueKind, change.QueuePut.Name}, event.Revision)
		s.noteTimeLimit(change.QueuePut)
	case *fairfillv1.Event_QueueRemoved:
		s.noteChange(object{queueKind, change.QueueRemoved}, event.Revision)
	case *fairfillv1.Event_ServerPut:
		s.serverChanged(change.ServerPut.Name, event.Revision)
	case *fairfillv1.Event_ServerRemoved:
		s.serverChanged(change.ServerRemoved, event.Revision)
	case *fairfillv1.Event_FrameworkPut:
		s.noteChange(object{frameworkKind, change.FrameworkPut.Name}, event.Revision)
	case *fairfillv1.Event_FrameworkRemoved:
		s.noteChange(object{frameworkKind, change.FrameworkRemoved}, event.Revision)
	case *fairfillv1.Event_WindowPut, *fairfillv1.Event_WindowRemoved:
		// Either may open servers, which calls for a fill.
	case *fairfillv1.Event_TaskEnded:
		s.grants.Delete(change.TaskEnded.Id)
		s.abandoned.Delete(change.TaskEnded.Id)
		s.dirtyFrameworks.Insert(change.TaskEnded.Framework)
	case *fairfillv1.Event_ReservationPut:
		if change.ReservationPut.Kind == fairfillv1.ReservationKind_RESERVATION_KIND_HANDOVER {
			s.dirtyFrameworks.Insert(change.ReservationPut.Framework)
		}
		return
	default:
		if task := mirror.TaskPutBy(event); task != nil {
			s.dirtyFrameworks.Insert(task.Framework)
			if event.GetTaskGranted() != nil && s.mirror != nil && s.frameworks[task.Framework] != nil {
				s.grants.Insert(task.Id)
			}
		}
		return
	}
	s.needsFill = true
}

func (s *session) fill(ctx context.Context) error {
	if s.skipsFill {
		s.skipsFill = false
		return nil
	}
	if s.observes || len(s.asking) == 0 || !s.needsFill && time.Since(s.filledAt) < fillInterval {
		return nil
	}
	s.needsFill, s.filledAt = false, time.Now()
	reply, err := s.client.Allocate(ctx, &fairfillv1.AllocateRequest{})
	if isRefusal(err) || status.Code(err) == codes.Internal {
		slog.Error("fairfilld refused to fill", "error", err)
		return nil
	} else if err != nil {
		return err
	}
	if reply.More {
		s.needsFill = true
		s.inbox.signal()
	}
	return s.mirror.CatchUp(ctx, reply.Revision)
}

// isRefusal tells a request that is at fault from a service that is.
func isRefusal(err error) bool {
	code := status.Code(err)
	return code == codes.InvalidArgument || code == codes.NotFound || code == codes.FailedPrecondition
}
