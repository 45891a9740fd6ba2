package controller

import (
	"cmp"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
)

func (c *Controller) setPodGroup(object *unstructured.Unstructured, exists bool) {
	group := translate.Group{Source: translate.Source(object.GroupVersionKind().Group), Namespace: object.GetNamespace(), Name: object.GetName()}
	delete(c.podGroups, group)
	if exists {
		c.podGroups[group] = object
	}
	c.dirtyGroups.Insert(group)
}

func (c *Controller) setGroup(p *pod, group translate.Group) {
	if p.group == group {
		return
	}
	if c.members[p.group].Delete(p).Len() == 0 {
		delete(c.members, p.group)
	}
	if group.Name != "" {
		insertInto(c.members, group, p)
	}
	c.dirtyGroups.Insert(p.group, group)
	p.group = group
}

func (c *Controller) gangOf(group translate.Group) job {
	frameworks := sets.Set[*framework]{}
	for p := range c.members[group] {
		if p.framework != nil && p.framework.Group == group {
			frameworks.Insert(p.framework)
		}
	}
	j := frameworks.UnsortedList()
	slices.SortFunc(j, func(a, b *framework) int { return cmp.Compare(a.Name, b.Name) })
	return j
}

// quorumOf returns how many of a group's pods must run at once. Pods that have succeeded need not
// run again, but those of an earlier job with the same group do not count.
func (c *Controller) quorumOf(group translate.Group) (int, error) {
	minimum, owners, succeeded := 0, sets.Set[types.UID]{}, map[types.UID]int{}
	for p := range c.members[group] {
		owner := types.UID("")
		if reference := metav1.GetControllerOfNoCopy(p); reference != nil {
			owner = reference.UID
		}
		if p.hasSucceeded() {
			succeeded[owner]++
			continue
		}
		stated, err := translate.Minimum(group, c.podGroups[group], p.Pod.Pod)
		if err != nil {
			return 0, err
		}
		minimum = max(minimum, stated)
		owners.Insert(owner)
	}
	for owner := range owners.Delete("") {
		minimum -= succeeded[owner]
	}
	return max(minimum, 0), nil
}

// missingMembers returns how many of a job's waiting pods must be bound together.
func (s *session) missingMembers(j job) (int, error) {
	missing, err := s.quorumOf(j[0].Group)
	for p := range s.members[j[0].Group] {
		if s.mirror.Servers[p.node] != nil && !p.isLeaving() {
			missing--
		}
	}
	return max(missing, 0), err
}

// minimumsOf divides a gang's quorum among its frameworks. If too few of its pods can ask for a
// task, none does.
func (s *session) minimumsOf(j job) map[*framework]int {
	group := j[0].Group
	if group.Name == "" {
		return nil
	}
	var placed, ready, hopeful []*pod
	for _, p := range oldestFirst(s.members[group]) {
		if p.framework == nil || p.framework.Group != group {
			continue
		}
		if s.mirror.Servers[p.node] != nil {
			placed = append(placed, p)
		} else if p.node == "" && p.lacksOnlyNodes() {
			hopeful = append(hopeful, p)
			if p.asks() {
				ready = append(ready, p)
			}
		}
	}
	missing, err := s.missingMembers(j)
	tooFew := func(pods []*pod) string {
		return fmt.Sprintf("the pod group %q must start %d pods together, and has %d that can be scheduled", group.Name, missing, len(pods))
	}
	counted := placed
	switch {
	case err != nil:
		setObstacle(hopeful, translate.Blocked(err.Error()))
	case len(hopeful) < missing:
		setObstacle(hopeful, translate.Blocked(tooFew(hopeful)))
	case len(ready) < missing:
		setObstacle(ready, translate.NeedsNodes(tooFew(ready)))
	case missing > 0:
		// Pods that are shutting down still hold tasks, so the new ones come on top of those.
		counted = append(placed, ready[:missing]...)
	default:
		quorum, _ := s.quorumOf(group)
		counted = placed[:min(quorum, len(placed))]
	}
	minimums := map[*framework]int{}
	for _, p := range counted {
		minimums[p.framework]++
	}
	return minimums
}

func setObstacle(pods []*pod, obstacle translate.Cause) {
	for _, p := range pods {
		p.obstacle = obstacle
	}
}
