package controller

// A queue's terms come from a Queue object, from a namespace's annotations, or from somebody who
// calls fairfilld. The adapter signs the queues that it writes. So even after a restart, it removes
// its own once nothing in Kubernetes names them, and leaves those of others alone.

import (
	"context"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

func (c *Controller) setNamespace(namespace *corev1.Namespace, exists bool) {
	if delete(c.namespaces, namespace.Name); exists {
		c.namespaces[namespace.Name] = namespace
	}
	c.podSets.stale.Insert(namespace.Name) // A rule may select it by its labels.
	c.dirtyQueues = true
}

func (c *Controller) setQueueObject(object *translate.QueueObject, exists bool) {
	if old := c.queueObjects[object.Name]; !exists || old == nil || old.UID != object.UID || old.Generation != object.Generation {
		c.dirtyQueues = true
	}
	if delete(c.queueObjects, object.Name); exists {
		c.queueObjects[object.Name] = object
	}
}

func (s *session) putQueues(ctx context.Context) error {
	if !s.dirtyQueues {
		return nil
	}
	s.dirtyQueues = false
	read := s.readQueues()
	var specs, defaults []spec
	absent := sets.Set[string]{} // As of now, since a child's creation gives its parent fairfilld's defaults.
	for name, source := range read.sources {
		if s.mirror.Queues[name] == nil {
			absent.Insert(name)
		}
		if wanted := source.wanted(s.mirror.Queues[name]); wanted != nil && !s.isSent(wanted) {
			specs = append(specs, wanted)
		}
	}
	if err := s.apply(ctx, specs); err != nil {
		return err
	}
	for name, source := range read.sources {
		if refusal := s.refusalOf(object{queueKind, name}); refusal != "" {
			read.addFault(source.object, refusal)
			// Pods need a queue even if its settings are wrong.
			if queue := translate.DefaultQueue(name); absent.Has(name) && !s.isSent(queue) {
				defaults = append(defaults, queue)
			}
		}
	}
	s.warnOfQueues(read.faults)
	s.assignQueues(read.queueOf)
	clear(s.leftQueues)
	for name, held := range s.mirror.Queues {
		if _, isNamed := read.sources[name]; !isNamed && translate.IsManaged(held) {
			s.leftQueues.Insert(name)
		}
	}
	s.retriesRemovals = true
	return s.apply(ctx, defaults)
}

// wanted returns what to put in place of the queue that fairfilld holds, or nil to leave that.
func (source queueSource) wanted(held *fairfillv1.Queue) *fairfillv1.Queue {
	switch {
	case source.isWrong:
		if held == nil {
			return translate.DefaultQueue(source.queue.Name)
		}
	case source.authority == translate.Joins:
		// If the adapter has set its terms, then whatever stated them is gone.
		if held == nil || translate.IsManaged(held) {
			return translate.UnmanagedQueue(source.queue.Name)
		}
	case source.authority == translate.Defaults:
		if held == nil || translate.IsManaged(held) || translate.IsBare(held) {
			return source.queue
		}
	default:
		return source.queue
	}
	return nil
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
	s.queueOf = queueOf
}

// removeQueues follows syncFrameworks, which has moved the frameworks out of them. A queue that
// cannot go yet loses its terms, so that it keeps no guarantee meanwhile.
func (s *session) removeQueues(ctx context.Context) error {
	if !s.retriesRemovals || len(s.leftQueues) == 0 {
		return nil
	}
	s.retriesRemovals = false
	busy := sets.Set[string]{}
	for _, framework := range s.mirror.Frameworks {
		busy.Insert(framework.Queue)
	}
	for _, window := range s.mirror.Windows {
		busy.Insert(window.Queue)
	}
	for name := range s.mirror.Queues {
		busy.Insert(parentOf(name))
	}
	var specs []spec
	for name := range s.leftQueues.Intersection(busy) {
		if queue := translate.DefaultQueue(name); translate.IsManaged(s.mirror.Queues[name]) && !s.isSent(queue) {
			specs = append(specs, queue)
		}
	}
	if err := s.apply(ctx, specs); err != nil {
		return err
	}
	gone := slices.DeleteFunc(sets.List(s.leftQueues), func(name string) bool { return busy.Has(name) || !translate.IsManaged(s.mirror.Queues[name]) })
	return s.remove(ctx, queueKind, gone)
}

func parentOf(queue string) string { return queue[:max(strings.LastIndex(queue, "/"), 0)] }
