package controller

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
)

// gang is a pod group that has pods.
type gang struct {
	members    sets.Set[*pod]
	frameworks sets.Set[*framework]

	placeholder string    // The name of the framework that holds the rest of its minResources.
	startedAt   time.Time // Zero while none of its pods runs.
	shortSince  time.Time // Zero unless it runs with too few.
}

// quorum is what a gang asks for, and how far it is from that. A job that is no gang has the zero value.
type quorum struct {
	podGroup
	running       []*pod // Those that take room and are not shutting down.
	missing       int    // How many waiting pods must be bound together.
	missingByRole map[string]int
}

func (c *Controller) setGroup(p *pod, group translate.Group) {
	if p.group == group {
		return
	}
	if old := c.gangs[p.group]; old != nil {
		old.members.Delete(p)
	}
	if group.Name != "" {
		if c.gangs[group] == nil {
			c.gangs[group] = &gang{members: sets.Set[*pod]{}, frameworks: sets.Set[*framework]{}}
		}
		c.gangs[group].members.Insert(p)
	}
	c.dirtyGroups.Insert(p.group, group)
	p.group = group
}

func (g *gang) job() job {
	frameworks := slices.SortedFunc(maps.Keys(g.frameworks), func(a, b *framework) int { return cmp.Compare(a.name, b.name) })
	return job{frameworks, g}
}

// termsOf falls back on the greatest minimum that a member, or its owner, states.
func (c *Controller) termsOf(group translate.Group) podGroup {
	greatest, exists := c.podGroups[group]
	if exists {
		return greatest
	}
	for p := range c.gangs[group].members {
		if p.hasSucceeded() {
			continue
		}
		var stated podGroup
		if p.ownersTerms != nil {
			stated = *p.ownersTerms
		} else {
			stated.terms, stated.err = translate.TermsOfMember(group, p.Pod.Pod)
		}
		if stated.err != nil {
			return stated
		}
		if stated.terms.Minimum > greatest.terms.Minimum {
			greatest = stated
		}
	}
	return greatest
}

// succeeded returns the members that need not run again. Those of an earlier job with the same
// group are not among them.
func (g *gang) succeeded() (pods []*pod) {
	ownerOf := func(p *pod) types.UID {
		if reference := metav1.GetControllerOfNoCopy(p); reference != nil {
			return reference.UID
		}
		return ""
	}
	owners := sets.Set[types.UID]{}
	for p := range g.members {
		if p.hasSucceeded() {
			pods = append(pods, p)
		} else if owner := ownerOf(p); owner != "" {
			owners.Insert(owner)
		}
	}
	return slices.DeleteFunc(pods, func(p *pod) bool { return !p.group.IsOfOwner() && !owners.Has(ownerOf(p)) })
}

func (s *session) quorumOf(group translate.Group) quorum {
	g := s.gangs[group]
	if g == nil {
		return quorum{}
	}
	q := quorum{podGroup: s.termsOf(group)}
	if !q.terms.IsRemainder {
		q.terms = without(q.terms, g.succeeded())
	}
	for p := range g.members {
		if s.mirror.Servers[p.node] != nil && !p.isLeaving() {
			q.running = append(q.running, p)
		}
	}
	left := without(q.terms, q.running)
	for _, count := range left.MinimumByRole {
		q.missing += max(count, 0)
	}
	q.missing, q.missingByRole = max(q.missing, left.Minimum), left.MinimumByRole
	return q
}

// without returns what the terms ask for beyond these pods.
func without(terms translate.Terms, pods []*pod) translate.Terms {
	terms.Minimum, terms.MinimumByRole = max(terms.Minimum-len(pods), 0), maps.Clone(terms.MinimumByRole)
	if len(terms.MinimumByRole)+len(terms.Resources) == 0 {
		return terms
	}
	requested := inventory.Resources{}
	for _, p := range pods {
		requested.Add(p.Wants())
		if role := translate.RoleOf(p.Pod.Pod); terms.MinimumByRole[role] > 0 {
			terms.MinimumByRole[role]--
		}
	}
	terms.Resources = terms.Resources.Beyond(requested)
	return terms
}

// choose takes the first pods of each role, and then the first of the rest up to the count. It
// returns a role of which there are too few, if there is one.
func choose(pods []*pod, byRole map[string]int, count int) (chosen, rest []*pod, lacking string) {
	left := maps.Clone(byRole)
	for _, p := range pods {
		if role := translate.RoleOf(p.Pod.Pod); left[role] > 0 {
			left[role]--
			chosen = append(chosen, p)
		} else {
			rest = append(rest, p)
		}
	}
	for role, short := range left {
		if short > 0 && (lacking == "" || role < lacking) {
			lacking = role
		}
	}
	more := min(max(count-len(chosen), 0), len(rest))
	return append(chosen, rest[:more]...), rest[more:], lacking
}

// shortfall says why these pods are too few to complete the gang, or returns "".
func (q quorum) shortfall(name string, pods []*pod) string {
	if _, _, role := choose(pods, q.missingByRole, 0); role != "" {
		return fmt.Sprintf("the pod group %q must start %d pods of the task %q, and has fewer that can be scheduled", name, q.missingByRole[role], role)
	}
	if len(pods) < q.missing {
		return fmt.Sprintf("the pod group %q must start %d pods together, and has %d that can be scheduled", name, q.missing, len(pods))
	}
	return ""
}

// minimumOf returns the pods that make up a gang's minimum, whether they run or wait. If too few of
// its pods can ask for a task, none does.
func (s *session) minimumOf(j job, q quorum) []*pod {
	var running, ready, hopeful []*pod
	for _, p := range inTurn(j.gang.members) {
		switch {
		case !j.gang.frameworks.Has(p.framework):
		case s.mirror.Servers[p.node] != nil && !p.isLeaving():
			running = append(running, p)
		case p.node == "" && p.asks():
			ready, hopeful = append(ready, p), append(hopeful, p)
		case p.node == "" && p.lacksOnlyNodes():
			hopeful = append(hopeful, p)
		}
	}
	name, unprovided := j.group().Name, s.cluster.CheckProvided(q.terms.Resources)
	switch {
	case q.err != nil:
		setObstacle(hopeful, translate.Blocked(q.err.Error()))
	case len(q.running) > 0 && j.group().IsOfOwner() && q.shortfall(name, ready) != "":
		// Only the owner's spec says that more pods will come, and it may be out of date.
		return running
	case q.shortfall(name, hopeful) != "":
		setObstacle(hopeful, translate.Blocked(q.shortfall(name, hopeful)))
	case q.shortfall(name, ready) != "":
		setObstacle(ready, translate.NeedsNodes(q.shortfall(name, ready)))
	case len(q.running) == 0 && unprovided != nil:
		setObstacle(ready, translate.NeedsNodes(fmt.Sprintf("%v, which the pod group %q has in its minResources", unprovided, name)))
	case len(q.running) == 0:
		chosen, rest, _ := choose(ready, q.missingByRole, q.missing)
		return withResources(q.terms, chosen, rest)
	case q.missing > 0:
		chosen, _, _ := choose(ready, q.missingByRole, q.missing)
		return append(running, chosen...)
	default:
		running, _, _ = choose(running, q.terms.MinimumByRole, q.terms.Minimum)
	}
	return running
}

// withResources adds those of the other pods that make up for some of the gang's minResources.
func withResources(terms translate.Terms, chosen, others []*pod) []*pod {
	left := without(terms, chosen).Resources
	for _, p := range others {
		if after := left.Beyond(p.Wants()); !maps.Equal(after, left) {
			chosen, left = append(chosen, p), after
		}
	}
	return chosen
}

func setObstacle(pods []*pod, obstacle translate.Cause) {
	for _, p := range pods {
		p.obstacle = obstacle
	}
}

func (g *gang) hasBoundMember() bool {
	for p := range g.members {
		if p.isBound() && !p.isLeaving() && !p.hasSucceeded() {
			return true
		}
	}
	return false
}
