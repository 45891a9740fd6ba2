package controller

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/metrics"
	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// A review is what time alone calls for. It is bounded, so that a long line of waiting pods does
// not hold up those that can be bound.
const (
	reviewedFrameworks = 200
	reportBudget       = 200 * time.Millisecond
	reportInterval     = 10 * time.Second
)

// review ends the pauses that are over, and returns the waiting frameworks whose turn it is.
func (s *session) review() []*framework {
	now := time.Now()
	s.endProtections(func(p *pod) bool { return p.protectedUntil.Before(now) })
	s.retryRefused()
	var waiting []*framework
	pods := 0
	for _, f := range s.frameworks {
		if len(f.waiting) > 0 {
			waiting = append(waiting, f)
			pods += len(f.waiting)
		}
	}
	metrics.WaitingPods.Set(float64(pods))
	slices.SortFunc(waiting, func(a, b *framework) int { return a.reviewedAt.Compare(b.reviewedAt) })
	waiting = waiting[:min(len(waiting), reviewedFrameworks)]
	for _, f := range waiting {
		f.reviewedAt = now
		if f.conditional && f.version != s.version || !f.replanAt.IsZero() && f.replanAt.Before(now) {
			s.dirtyFrameworks.Insert(f.Name)
		}
	}
	return waiting
}

// report tells waiting pods why they wait.
func (s *session) report(ctx context.Context, frameworks []*framework) error {
	if s.observes {
		return nil
	}
	start := time.Now()
	slices.SortStableFunc(frameworks, func(a, b *framework) int { return a.reportedAt.Compare(b.reportedAt) })
	for _, f := range frameworks {
		if time.Since(f.reportedAt) < reportInterval || time.Since(start) > reportBudget {
			break
		}
		if s.dirtyFrameworks.Has(f.Name) {
			continue // It may have grants.
		}
		explained := ""
		if s.asking.Has(f.Name) {
			reply, err := s.client.Explain(ctx, &fairfillv1.ExplainRequest{Framework: f.Name})
			if isRefusal(err) {
				continue
			} else if err != nil {
				return err
			}
			explained = translate.Reason(reply.Explanation, f.closed)
		}
		f.reportedAt = start
		for p := range f.waiting {
			// A failed binding has been reported, with a reason that does not call for more nodes.
			if message := cmp.Or(p.obstacle, explained); message != "" && p.retryAt.Before(start) && !p.says(message) {
				s.kubernetes.ReportWaiting(p.Pod.Pod, corev1.PodReasonUnschedulable, message)
			}
		}
	}
	return nil
}

var counts = regexp.MustCompile(`\b[0-9]+ `)

// says overlooks the counts of nodes, or each change in a busy cluster would rewrite every waiting pod.
func (p *pod) says(message string) bool {
	return slices.ContainsFunc(p.Status.Conditions, func(condition corev1.PodCondition) bool {
		return condition.Type == corev1.PodScheduled && condition.Reason == corev1.PodReasonUnschedulable &&
			(condition.Message == message || strings.Contains(message, "nodes: ") &&
				counts.ReplaceAllString(condition.Message, "") == counts.ReplaceAllString(message, ""))
	})
}
