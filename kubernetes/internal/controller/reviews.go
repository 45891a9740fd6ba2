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
	s.endDips()
	s.reviewOverfullNodes()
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
	frameworks = slices.DeleteFunc(frameworks, func(f *framework) bool {
		// One that is dirty may have grants.
		return time.Since(f.reportedAt) < reportInterval || s.dirtyFrameworks.Has(f.Name)
	})
	if s.observes || len(frameworks) == 0 {
		return nil
	}
	pastLimits, err := s.pastLimits(ctx)
	if err != nil {
		return err
	}
	start, otherServers := time.Now(), s.countOtherServers()
	slices.SortStableFunc(frameworks, func(a, b *framework) int { return a.reportedAt.Compare(b.reportedAt) })
	for _, f := range frameworks {
		if time.Since(start) > reportBudget {
			break
		}
		var explained translate.Cause
		if s.asking.Has(f.Name) {
			reply, err := s.client.Explain(ctx, &fairfillv1.ExplainRequest{Framework: f.Name})
			if isRefusal(err) {
				continue
			} else if err != nil {
				return err
			}
			explained = translate.CauseOf(reply.Explanation, f.closed, otherServers)
		}
		f.reportedAt = start
		for p := range f.waiting {
			if cause := cmp.Or(pastLimits[p], p.obstacle, explained); cause.Message != "" && !p.says(cause) {
				s.kubernetes.ReportWaiting(p.Pod.Pod, cause.Reason, cause.Message)
			}
		}
	}
	return nil
}

// countOtherServers counts those that are no nodes: stand-ins, and what other callers have added.
func (s *session) countOtherServers() (count int) {
	for _, server := range s.mirror.Servers {
		if !translate.IsNode(server) {
			count++
		}
	}
	return count
}

var counts = regexp.MustCompile(`\b[0-9]+ `)

// says overlooks the counts of nodes, or each change in a busy cluster would rewrite every waiting pod.
func (p *pod) says(cause translate.Cause) bool {
	return slices.ContainsFunc(p.Status.Conditions, func(condition corev1.PodCondition) bool {
		return condition.Type == corev1.PodScheduled && condition.Reason == cause.Reason &&
			(condition.Message == cause.Message || strings.Contains(cause.Message, "nodes: ") &&
				counts.ReplaceAllString(condition.Message, "") == counts.ReplaceAllString(cause.Message, ""))
	})
}
