package controller

// A waiting pod's condition says why it waits. Each answer costs fairfilld a scan of the servers, and
// each write costs the API server more than a binding. So nothing is asked unless something has
// changed, and nothing is written unless the answer differs in a way that a reader would care about.

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

const (
	// reportBudget keeps a long line of waiting pods from holding up those that can be bound.
	reportBudget   = 200 * time.Millisecond
	reportInterval = 10 * time.Second
	// forecastInterval is the least time between two writes to a pod that change only its forecast.
	forecastInterval = 30 * time.Second
)

// report is the last look at why a framework's pods wait.
type report struct {
	at      time.Time // Zero if a pod has joined since.
	version int       // Of the controller.
	isShown bool      // Whether every pod said so already. A write may fail unnoticed.
}

// report tells waiting pods why they wait.
func (s *session) report(ctx context.Context) error {
	var due []*framework
	for name, f := range s.frameworks {
		isCurrent := f.report.isShown && f.report.version == s.version && !f.report.at.IsZero()
		// One that is dirty may have grants.
		if len(f.waiting) > 0 && !isCurrent && time.Since(f.report.at) >= reportInterval && !s.dirtyFrameworks.Has(name) {
			due = append(due, f)
		}
	}
	if s.observes || len(due) == 0 {
		return nil
	}
	pastLimits, err := s.pastLimits(ctx)
	if err != nil {
		return err
	}
	start, otherServers := time.Now(), s.countOtherServers()
	slices.SortFunc(due, func(a, b *framework) int { return a.report.at.Compare(b.report.at) })
	for _, f := range due {
		if time.Since(start) > reportBudget {
			break
		}
		explained, err := s.explain(ctx, f, otherServers)
		if err != nil {
			return err
		}
		f.report = report{at: start, version: s.version, isShown: true}
		for p := range f.waiting {
			if !s.show(p, cmp.Or(pastLimits[p], p.obstacle, s.claimInUse(p), p.avoidance(), s.noOpenNode(f), explained)) {
				f.report.isShown = false
			}
		}
	}
	return nil
}

func (s *session) explain(ctx context.Context, f *framework, otherServers int) (translate.Cause, error) {
	if !s.asking.Has(f.name) || !slices.ContainsFunc(f.waiting.UnsortedList(), s.needsReport) {
		return translate.Cause{}, nil
	}
	// The advice is slow to work out, and may name other tenants.
	reply, err := s.client.Explain(ctx, &fairfillv1.ExplainRequest{Framework: f.name, SkipAdvice: true})
	if isRefusal(err) {
		return translate.Cause{}, nil
	} else if err != nil {
		return translate.Cause{}, err
	}
	return f.CauseOf(reply.Explanation, otherServers), nil
}

// needsReport leaves pods alone during a handover, which is soon over. A pod that is promised a node
// says so by its nomination.
func (s *session) needsReport(p *pod) bool {
	return p.promised == "" && (len(s.mirror.Promises[p.framework.name]) == 0 || p.shownCause().Reason == "")
}

// claimInUse takes the place of fairfilld's answer, since more nodes would not help such a pod.
func (s *session) claimInUse(p *pod) translate.Cause {
	for _, claim := range s.cluster.ExclusiveClaims(p.Pod) {
		if s.cluster.IsInUse(claim) {
			_, name, _ := strings.Cut(claim, "/")
			return translate.Blocked(fmt.Sprintf("the persistentVolumeClaim %q is ReadWriteOncePod, and another pod uses it", name))
		}
	}
	return translate.Cause{}
}

// show writes the cause if need be, and reports whether there was no need.
func (s *session) show(p *pod, cause translate.Cause) bool {
	now, shown := time.Now(), p.shownCause()
	switch {
	case cause.Reason == "" || !s.needsReport(p):
		return true
	case !isSameCause(shown, cause):
		p.reportedAt = now
		s.kubernetes.ReportWaiting(p.Pod.Pod, cause.Reason, cause.Text())
	case cause.Forecast.IsCloseTo(shown.Forecast, now):
		return true
	case now.Sub(p.reportedAt) >= forecastInterval:
		p.reportedAt = now
		s.kubernetes.UpdateWaiting(p.Pod.Pod, cause.Reason, cause.Text())
	}
	return false
}

func (p *pod) shownCause() translate.Cause {
	for _, condition := range p.Status.Conditions {
		if condition.Type == corev1.PodScheduled {
			return translate.ParseCause(condition.Reason, condition.Message)
		}
	}
	return translate.Cause{}
}

var counts = regexp.MustCompile(`\b[0-9]+ `)

// isSameCause overlooks the counts of nodes, or each change in a busy cluster would rewrite every waiting pod.
func isSameCause(a, b translate.Cause) bool {
	return a.Reason == b.Reason && (a.Message == b.Message ||
		strings.Contains(a.Message, "nodes: ") && counts.ReplaceAllString(a.Message, "") == counts.ReplaceAllString(b.Message, ""))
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
