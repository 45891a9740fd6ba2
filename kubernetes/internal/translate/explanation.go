package translate

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	corev1 "k8s.io/api/core/v1"

	fairfillv1 "fairfill/v1"
)

// reasonBlocked takes the place of Unschedulable, on which autoscalers buy nodes, where none would help.
const reasonBlocked = "Blocked"

// Cause says why a pod waits, in the terms of its PodScheduled condition.
type Cause struct {
	Reason, Message string
	Forecast        Forecast
}

// Text returns the message of the condition.
func (c Cause) Text() string { return c.Message + c.Forecast.text() }

// NeedsNodes is the cause for a pod that more nodes could help.
func NeedsNodes(message string) Cause {
	return Cause{Reason: corev1.PodReasonUnschedulable, Message: message}
}

// Blocked is the cause for a pod that they could not.
func Blocked(message string) Cause { return Cause{Reason: reasonBlocked, Message: message} }

// PastLimit is the cause for a pod that a queue's limit holds back.
func PastLimit(queue string) Cause {
	return Blocked(fmt.Sprintf("the pod would pass the limit of the queue %q", queue))
}

var verdicts = map[fairfillv1.Verdict]string{
	fairfillv1.Verdict_VERDICT_CANNOT_FIT_NOW: "the pod does not fit until others end",
	fairfillv1.Verdict_VERDICT_CAN_NEVER_FIT:  "the pod would not fit even in an empty cluster",
	fairfillv1.Verdict_VERDICT_HELD_BY_POLICY: "a rule holds the pod back",
}

var obstacles = map[fairfillv1.Obstacle]string{
	fairfillv1.Obstacle_OBSTACLE_NONE:       "with room",
	fairfillv1.Obstacle_OBSTACLE_NOT_LISTED: "without the volumes or devices that the pod claims",
	fairfillv1.Obstacle_OBSTACLE_SELECTOR:   "not matching the pod's node selector or affinity",
	fairfillv1.Obstacle_OBSTACLE_TAINT:      "with a taint that the pod does not tolerate",
	fairfillv1.Obstacle_OBSTACLE_TOO_SMALL:  "too small",
	fairfillv1.Obstacle_OBSTACLE_INACTIVE:   "cordoned or not ready",
	fairfillv1.Obstacle_OBSTACLE_FULL:       "full",
	fairfillv1.Obstacle_OBSTACLE_RESERVED:   "kept for other pods",
	fairfillv1.Obstacle_OBSTACLE_WINDOW:     "closed by a window that has begun or would begin before the pod ends",
}

// CauseOf puts an explanation of the shape's framework into words. It leaves out the servers that
// are no nodes, of which there are otherServers.
func (s *Shape) CauseOf(explanation *fairfillv1.Explanation, otherServers int) Cause {
	cause := Blocked("the pod waits for its turn")
	if text := verdicts[explanation.GetVerdict()]; text != "" && explanation.LimitingQueue != "" {
		return PastLimit(explanation.LimitingQueue)
	} else if text != "" {
		cause = NeedsNodes(text + s.detailsOf(explanation, otherServers))
	}
	cause.Forecast = forecastOf(explanation)
	return cause
}

func (s *Shape) detailsOf(explanation *fairfillv1.Explanation, otherServers int) (text string) {
	var nodes, resources []string
	for _, each := range explanation.Obstacles {
		count := each.Servers
		if each.Obstacle == fairfillv1.Obstacle_OBSTACLE_SELECTOR {
			count -= int64(otherServers)
		}
		if count > 0 {
			nodes = append(nodes, fmt.Sprintf("%d %s", count, s.wordsFor(each.Obstacle)))
		}
	}
	for _, each := range explanation.Shortages {
		resources = append(resources, each.Resource)
	}
	if len(nodes) > 0 {
		text += "; nodes: " + strings.Join(nodes, ", ")
	}
	if len(resources) > 0 {
		text += "; insufficient " + strings.Join(resources, ", ")
	}
	return text
}

// wordsFor names each rule that could be the obstacle, since fairfilld says only of what kind it is.
func (s *Shape) wordsFor(obstacle fairfillv1.Obstacle) string {
	switch {
	case obstacle == fairfillv1.Obstacle_OBSTACLE_SELECTOR && s.hasClaims:
		return obstacles[obstacle] + " or unable to use its volumes or devices"
	case obstacle != fairfillv1.Obstacle_OBSTACLE_TOPOLOGY:
		return cmp.Or(obstacles[obstacle], "closed to the pod")
	case len(s.closures) > 0:
		return strings.Join(s.closures, " or ")
	case s.Group.Name != "" || len(s.template.Topology) > 0:
		return "closed by the job's topology or another pod's anti-affinity"
	}
	return "closed by another pod's anti-affinity"
}

var grounds = map[fairfillv1.EvictionGround]string{
	fairfillv1.EvictionGround_EVICTION_GROUND_GUARANTEE:      "whose queue has a guarantee",
	fairfillv1.EvictionGround_EVICTION_GROUND_SHARE:          "which has less than its fair share",
	fairfillv1.EvictionGround_EVICTION_GROUND_QUEUE_PRIORITY: "whose queue has a higher priority",
	fairfillv1.EvictionGround_EVICTION_GROUND_JOB_PRIORITY:   "which has a higher priority",
}

// nameHashes matches what the adapter has put after the owner in a framework's name.
var nameHashes = regexp.MustCompile(`-[0-9a-f]{12}(\.[0-9]+)?$`)

// EvictionEvent tells a victim why it goes.
func EvictionEvent(node string, eviction *fairfillv1.Eviction) (reason, message string) {
	switch eviction.Reason {
	case fairfillv1.EndReason_END_REASON_TIME_LIMIT:
		return "TimeLimit", "Evicted from " + node + " by fairfill, because it or its gang has reached its time limit"
	case fairfillv1.EndReason_END_REASON_WINDOW:
		return "Window", "Evicted from " + node + " by fairfill, because a window closes that node or one of its gang's"
	}
	return "Preempted", preemptionMessage(node, eviction)
}

func preemptionMessage(node string, eviction *fairfillv1.Eviction) string {
	text := "Evicted from " + node + " by a reallocation of fairfill"
	if eviction.ForFramework == "" {
		return text
	}
	text += ", to make room for " + nameHashes.ReplaceAllString(eviction.ForFramework, "")
	if eviction.Reason == fairfillv1.EndReason_END_REASON_CONSOLIDATION {
		return text + ", which fits nowhere else"
	}
	if ground := grounds[eviction.Ground]; ground != "" {
		return text + ", " + ground
	}
	return text
}
