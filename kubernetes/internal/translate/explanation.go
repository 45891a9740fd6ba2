package translate

import (
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"

	fairfillv1 "fairfill/v1"
)

// reasonBlocked takes the place of Unschedulable, on which autoscalers buy nodes, where none would help.
const reasonBlocked = "Blocked"

// Cause says why a pod waits, in the terms of its PodScheduled condition.
type Cause struct{ Reason, Message string }

// NeedsNodes is the cause for a pod that more nodes could help.
func NeedsNodes(message string) Cause { return Cause{corev1.PodReasonUnschedulable, message} }

// Blocked is the cause for a pod that they could not.
func Blocked(message string) Cause { return Cause{reasonBlocked, message} }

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
	fairfillv1.Obstacle_OBSTACLE_NONE:           "with room",
	fairfillv1.Obstacle_OBSTACLE_NOT_LISTED:     "closed to the pod",
	fairfillv1.Obstacle_OBSTACLE_SELECTOR:       "not matching the pod's node selector or affinity",
	fairfillv1.Obstacle_OBSTACLE_TAINT:          "with a taint that the pod does not tolerate",
	fairfillv1.Obstacle_OBSTACLE_TOO_SMALL:      "too small",
	fairfillv1.Obstacle_OBSTACLE_INACTIVE:       "cordoned or not ready",
	fairfillv1.Obstacle_OBSTACLE_MAX_PER_SERVER: "running such a pod already",
	fairfillv1.Obstacle_OBSTACLE_FULL:           "full",
	fairfillv1.Obstacle_OBSTACLE_RESERVED:       "kept for other pods",
}

// CauseOf puts an explanation into words. If the framework lists its servers, closed says why it
// leaves out the others. The advice is left out, as it may name other tenants, and so are the
// servers that are no nodes, of which there are otherServers.
func CauseOf(explanation *fairfillv1.Explanation, closed string, otherServers int) Cause {
	text := verdicts[explanation.GetVerdict()]
	if text == "" {
		return Blocked("the pod waits for its turn")
	}
	if queue := explanation.LimitingQueue; queue != "" {
		return PastLimit(queue)
	}
	var nodes, resources []string
	for _, each := range explanation.Obstacles {
		count := each.Servers
		// Those servers fail the first of these two checks that the framework has.
		if each.Obstacle == fairfillv1.Obstacle_OBSTACLE_NOT_LISTED || each.Obstacle == fairfillv1.Obstacle_OBSTACLE_SELECTOR {
			count, otherServers = count-int64(otherServers), 0
		}
		if each.Obstacle == fairfillv1.Obstacle_OBSTACLE_NOT_LISTED && closed != "" {
			nodes = append(nodes, closed)
		} else if count > 0 {
			nodes = append(nodes, fmt.Sprintf("%d %s", count, obstacles[each.Obstacle]))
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
	return NeedsNodes(text)
}
