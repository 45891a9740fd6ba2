package translate

import (
	"fmt"
	"strings"

	fairfillv1 "fairfill/v1"
)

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

// Reason puts an explanation into words for a pod's condition. If the framework lists its servers,
// closed says why it leaves out the others. The advice is left out, as it may name other tenants.
func Reason(explanation *fairfillv1.Explanation, closed string) string {
	text := verdicts[explanation.GetVerdict()]
	if text == "" {
		return "the pod waits for its turn"
	}
	if queue := explanation.LimitingQueue; queue != "" {
		return fmt.Sprintf("the pod would pass the limit of the queue %q", queue)
	}
	var nodes, resources []string
	for _, each := range explanation.Obstacles {
		if each.Obstacle == fairfillv1.Obstacle_OBSTACLE_NOT_LISTED && closed != "" {
			nodes = append(nodes, closed)
		} else {
			nodes = append(nodes, fmt.Sprintf("%d %s", each.Servers, obstacles[each.Obstacle]))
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
