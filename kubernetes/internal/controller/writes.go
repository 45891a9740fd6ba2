package controller

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	fairfillv1 "fairfill/v1"
)

const (
	// Well within what fairfilld takes in one request.
	mostRequestBytes = 8 << 20
	mostReleasedIDs  = 100_000
	// Writes that arrive together share a commit.
	concurrentRemovals = 64
)

type kind string

const (
	queueKind     kind = "queue"
	serverKind    kind = "server"
	frameworkKind kind = "framework"
)

// object names one of fairfilld's.
type object struct {
	kind kind
	name string
}

// spec is a queue, a server or a framework.
type spec interface {
	proto.Message
	GetName() string
}

// sent is what was last applied. The mirror cannot tell, as fairfilld rewrites quantities and
// selectors in its own form.
type sent struct {
	spec     spec
	revision uint64
	refusal  string
	at       time.Time
}

func objectOf(each spec) object {
	switch each.(type) {
	case *fairfillv1.Queue:
		return object{queueKind, each.GetName()}
	case *fairfillv1.Server:
		return object{serverKind, each.GetName()}
	}
	return object{frameworkKind, each.GetName()}
}

// noteChange has an object looked at again if it changed after the controller's last write to it.
func (s *session) noteChange(changed object, revision uint64) {
	if last := s.sent[changed]; revision > last.revision {
		s.forget(changed)
	}
}

func (s *session) forget(each object) {
	delete(s.sent, each)
	switch each.kind {
	case queueKind:
		s.dirtyQueues = true
	case serverKind:
		s.dirtyServers.Insert(each.name)
	case frameworkKind:
		s.dirtyFrameworks.Insert(each.name)
	}
}

func (s *session) isSent(each spec) bool { return proto.Equal(s.sent[objectOf(each)].spec, each) }

// apply writes the specs, in one commit if it can, and waits until the mirror has them. One that
// fairfilld refuses holds up no other: refusalOf then says why.
func (s *session) apply(ctx context.Context, specs []spec) error {
	if len(specs) == 0 {
		return nil
	}
	request := &fairfillv1.ApplyRequest{}
	for _, each := range specs {
		switch each := each.(type) {
		case *fairfillv1.Queue:
			request.Queues = append(request.Queues, each)
		case *fairfillv1.Server:
			request.Servers = append(request.Servers, each)
		case *fairfillv1.Framework:
			request.Frameworks = append(request.Frameworks, each)
		}
	}
	if len(specs) > 1 && proto.Size(request) > mostRequestBytes {
		return s.applyInHalves(ctx, specs)
	}
	reply, err := s.client.Apply(ctx, request)
	switch {
	case err == nil:
		for _, each := range specs {
			s.sent[objectOf(each)] = sent{spec: each, revision: reply.Revision}
		}
		return s.mirror.CatchUp(ctx, reply.Revision)
	case !isRefusal(err):
		return err
	case len(specs) > 1:
		return s.applyInHalves(ctx, specs)
	}
	refused, message := objectOf(specs[0]), status.Convert(err).Message()
	// The position in the request means nothing to a user.
	message = strings.TrimLeft(strings.TrimPrefix(message, string(refused.kind)+"s[0]"), ".: ")
	slog.Error("fairfilld refused a "+string(refused.kind), "name", refused.name, "error", message)
	s.sent[refused] = sent{spec: specs[0], revision: s.sent[refused].revision, refusal: message, at: time.Now()}
	s.refused.Insert(refused)
	return nil
}

func (s *session) applyInHalves(ctx context.Context, specs []spec) error {
	if err := s.apply(ctx, specs[:len(specs)/2]); err != nil {
		return err
	}
	return s.apply(ctx, specs[len(specs)/2:])
}

func (s *session) refusalOf(each object) string { return s.sent[each].refusal }

func (s *session) retryRefused() {
	for each := range s.refused {
		if last := s.sent[each]; last.refusal == "" {
			s.refused.Delete(each)
		} else if time.Since(last.at) > refusalPause {
			s.forget(each)
		}
	}
}

// retryWithNewNames follows a round in which resources may have taken the place of others. The
// frameworks that had the old names are removed last, so fairfilld may have had no room for the new ones.
func (s *session) retryWithNewNames() {
	if s.sentNames == s.namesVersion {
		return
	}
	s.sentNames = s.namesVersion
	for each := range s.refused {
		if s.refusalOf(each) != "" {
			s.forget(each)
		}
	}
}

// release ends tasks in the way that the request says.
func (s *session) release(ctx context.Context, ids []uint64, request *fairfillv1.ReleaseRequest) error {
	for chunk := range slices.Chunk(ids, mostReleasedIDs) {
		request.TaskIds = chunk
		reply, err := s.client.Release(ctx, request)
		if err != nil {
			return err
		}
		if err := s.mirror.CatchUp(ctx, reply.Revision); err != nil {
			return err
		}
	}
	return nil
}

// remove ends the tasks of servers and frameworks too. A queue that is in use stays.
func (s *session) remove(ctx context.Context, kind kind, names []string) error {
	if len(names) == 0 {
		return nil
	}
	revisions := make([]uint64, len(names))
	var group errgroup.Group
	group.SetLimit(concurrentRemovals)
	for i, name := range names {
		delete(s.sent, object{kind, name})
		group.Go(func() error {
			reply, err := s.removeOne(ctx, kind, name)
			if revisions[i] = reply.GetRevision(); isRefusal(err) {
				return nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return s.mirror.CatchUp(ctx, slices.Max(revisions))
}

func (s *session) removeOne(ctx context.Context, kind kind, name string) (interface{ GetRevision() uint64 }, error) {
	switch kind {
	case queueKind:
		return s.client.RemoveQueue(ctx, &fairfillv1.RemoveQueueRequest{Name: name})
	case serverKind:
		return s.client.RemoveServer(ctx, &fairfillv1.RemoveServerRequest{Name: name, Force: true})
	}
	return s.client.RemoveFramework(ctx, &fairfillv1.RemoveFrameworkRequest{Name: name, Force: true})
}
