package controller

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"

	fairfillv1 "fairfill/v1"
)

// queueStatusInterval bounds the writes to a Queue, whose figures change with every pod.
const queueStatusInterval = 5 * time.Second

// reportQueues shows in each Queue object how well that queue is served.
func (s *session) reportQueues(ctx context.Context) error {
	last := s.queueReport
	if len(s.queueObjects) == 0 || s.dirtyQueues || last.isShown && last.version == s.version || time.Since(last.at) < queueStatusInterval {
		return nil
	}
	queues, err := s.client.AllQueues(ctx)
	if err != nil {
		return err
	}
	served := map[string]*fairfillv1.QueueStatus{}
	for _, status := range queues.Items {
		served[status.Queue.Name] = status
	}
	s.queueReport = report{at: time.Now(), version: s.version, isShown: true}
	for _, object := range s.queueObjects {
		status := object.StatusFor(served[object.Path()], s.queueFaults[faultKeyOf(object)])
		if !equality.Semantic.DeepEqual(status, object.Status) {
			s.queueReport.isShown = false
			s.kubernetes.SetQueueStatus(object, status)
		}
	}
	return nil
}
