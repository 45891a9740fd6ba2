package controller

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// queueSource is the namespace that has the say over a queue.
type queueSource struct {
	namespace string
	queue     *fairfillv1.Queue
	authority translate.Authority
}

func (c *Controller) setNamespace(namespace *corev1.Namespace, exists bool) {
	if exists {
		c.namespaces[namespace.Name] = namespace
	} else {
		delete(c.namespaces, namespace.Name)
		delete(c.warnings, namespace.Name)
	}
	c.podSets.stale.Insert(namespace.Name) // A rule may select it by its labels.
	c.dirtyQueues = true
}

func (s *session) putQueues(ctx context.Context) error {
	if !s.dirtyQueues {
		return nil
	}
	s.dirtyQueues = false
	queueOf, sources, faults := s.readNamespaces()
	var specs, bare []spec
	absent := sets.Set[string]{} // As of now, since a child's creation gives its parent fairfilld's defaults.
	for name, source := range sources {
		if s.mirror.Queues[name] == nil {
			absent.Insert(name)
		}
		if source.authority != translate.Joins && !s.isSent(source.queue) {
			specs = append(specs, source.queue)
		}
	}
	if err := s.apply(ctx, specs); err != nil {
		return err
	}
	for name, source := range sources {
		refusal := s.refusalOf(object{queueKind, name})
		if refusal != "" && source.authority != translate.Joins {
			faults[source.namespace] = refusal
		}
		// Pods need a queue even if its settings are wrong.
		if queue := translate.DefaultQueue(name); absent.Has(name) && (source.authority == translate.Joins || refusal != "") && !s.isSent(queue) {
			bare = append(bare, queue)
		}
	}
	s.warn(faults)
	// Otherwise the guarantee of a namespace that is gone would stay for ever.
	for name, source := range s.queueSources {
		if _, isNamed := sources[name]; !isNamed && source.authority == translate.Sets {
			s.leftQueues.Insert(name)
		}
	}
	s.queueSources = sources
	s.assignQueues(queueOf)
	return s.apply(ctx, bare)
}

// readNamespaces returns each namespace's queue, each queue's source, and faults by namespace.
func (c *Controller) readNamespaces() (queueOf map[string]string, sources map[string]queueSource, faults map[string]string) {
	queueOf, sources, faults = map[string]string{}, map[string]queueSource{}, map[string]string{}
	mistyped := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(c.namespaces)) {
		queue, authority, err := translate.Queue(c.namespaces[name])
		if err != nil {
			faults[name], mistyped[queue.Name] = err.Error(), true
		}
		queueOf[name] = queue.Name
		if other, taken := sources[queue.Name]; !taken || authority > other.authority {
			sources[queue.Name] = queueSource{name, queue, authority}
		} else if authority == translate.Sets && !proto.Equal(queue, other.queue) {
			faults[name] = fmt.Sprintf("the namespace %q sets the queue %q differently, and comes first by name", other.namespace, queue.Name)
		}
	}
	for name := range mistyped {
		if source := sources[name]; source.authority == translate.Defaults {
			source.authority = translate.Joins
			sources[name] = source
		}
	}
	return queueOf, sources, faults
}

func (c *Controller) warn(faults map[string]string) {
	for name, fault := range faults {
		if c.warnings[name] == fault {
			continue
		}
		slog.Warn("a namespace's annotations are not used", "namespace", name, "error", fault)
		if !c.observes {
			c.kubernetes.Warn(c.namespaces[name], fault)
		}
	}
	c.warnings = faults
}

func (s *session) assignQueues(queueOf map[string]string) {
	if maps.Equal(queueOf, s.queueOf) {
		return
	}
	for name, f := range s.frameworks {
		if queueOf[f.Namespace] != s.queueOf[f.Namespace] {
			s.dirtyFrameworks.Insert(name)
		}
	}
	for namespace, queue := range s.queueOf {
		if queue == namespace && queueOf[namespace] != queue {
			s.leftQueues.Insert(queue)
		}
	}
	s.queueOf = queueOf
}

// removeQueues follows syncFrameworks, which has moved the frameworks out of them.
func (s *session) removeQueues(ctx context.Context) error {
	if len(s.leftQueues) == 0 {
		return nil
	}
	for _, queue := range s.queueOf {
		s.leftQueues.Delete(queue)
	}
	return s.remove(ctx, queueKind, drain(s.leftQueues))
}
