package controller

// Explain speaks only of a framework's next task. But if a queue may have 2 more GPUs and 100 of
// its pods want one each, more nodes would help only 2 of them, and an autoscaler must not hear of
// the other 98. This only chooses what a pod is told. fairfilld alone enforces the limits.

import (
	"cmp"
	"context"
	"slices"

	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"

	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
)

// headroom is what each queue that has a limit may still take.
type headroom map[string]inventory.Resources

// taskCount stands for a queue's max_tasks among its limits. No resource can have this name.
const taskCount = "(tasks)"

// pastLimits returns the waiting pods that would pass a limit if those ahead of them all started.
func (s *session) pastLimits(ctx context.Context) (map[*pod]translate.Cause, error) {
	left := headroom{}
	for name, queue := range s.mirror.Queues {
		limit := translate.Amounts(queue.Limit)
		if queue.MaxTasks != nil {
			limit[taskCount] = *queue.MaxTasks
		}
		if len(limit) > 0 {
			left[name] = limit
		}
	}
	line := s.lineUnder(left)
	if len(line) == 0 {
		return nil, nil
	}
	queues, err := s.client.AllQueues(ctx)
	if err != nil {
		return nil, err
	}
	for _, status := range queues.Items {
		if limit := left[status.Queue.Name]; limit != nil {
			subtract(limit, translate.Amounts(status.Used))
			subtract(limit, inventory.Resources{taskCount: status.Tasks})
		}
	}
	past := map[*pod]translate.Cause{}
	heldGangs := map[translate.Group]string{}
	for _, pods := range s.startingTogether(line) {
		group := pods[0].group
		queue := heldGangs[group]
		if queue == "" {
			queue = left.take(s.queueOf[pods[0].Namespace], pods)
		}
		if queue == "" {
			continue
		}
		if len(pods) > 1 {
			heldGangs[group] = queue
		}
		for _, p := range pods {
			past[p] = translate.PastLimit(queue)
		}
	}
	return past, nil
}

// lineUnder returns the pods under these limits that nothing but nodes keeps waiting, by priority and age.
func (s *session) lineUnder(limits headroom) (line []*pod) {
	for _, f := range s.frameworks {
		if len(f.waiting) == 0 || len(limits.over(s.queueOf[f.Namespace])) == 0 {
			continue
		}
		for p := range f.waiting {
			if p.lacksOnlyNodes() {
				line = append(line, p)
			}
		}
	}
	slices.SortFunc(line, func(a, b *pod) int {
		if order := cmp.Compare(schedulinghelper.PodPriority(b.Pod.Pod), schedulinghelper.PodPriority(a.Pod.Pod)); order != 0 {
			return order
		}
		return byAge(a, b)
	})
	return line
}

// startingTogether divides a line into single pods, and the members that each gang lacks.
func (s *session) startingTogether(line []*pod) (starts [][]*pod) {
	type gangStart struct{ start, missing int }
	gangs := map[translate.Group]gangStart{}
	for _, p := range line {
		g, met := gangs[p.group]
		if met && len(starts[g.start]) < g.missing {
			starts[g.start] = append(starts[g.start], p)
			continue
		}
		if !met && p.group.Name != "" {
			gangs[p.group] = gangStart{len(starts), s.quorumOf(p.group).missing}
		}
		starts = append(starts, []*pod{p})
	}
	return starts
}

// over returns those of a queue and its ancestors that have a limit.
func (h headroom) over(queue string) (limited []string) {
	for ; queue != ""; queue = parentOf(queue) {
		if h[queue] != nil {
			limited = append(limited, queue)
		}
	}
	return limited
}

// take counts the pods against every limit over their queue, or returns the queue whose limit they would pass.
func (h headroom) take(queue string, pods []*pod) string {
	wanted := inventory.Resources{taskCount: int64(len(pods))}
	for _, p := range pods {
		wanted.Add(p.Wants())
	}
	limited := h.over(queue)
	for _, name := range limited {
		for resource, left := range h[name] {
			if wanted[resource] > left {
				return name
			}
		}
	}
	for _, name := range limited {
		subtract(h[name], wanted)
	}
	return ""
}

// subtract stops at zero, and adds no limit for a resource that has none.
func subtract(limit, amounts inventory.Resources) {
	for resource, left := range limit {
		limit[resource] = max(left-amounts[resource], 0)
	}
}
