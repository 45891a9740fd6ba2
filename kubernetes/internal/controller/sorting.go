package controller

// Pods share a framework if they have the same shape and the same traits. A shape follows from the
// pod alone and names the framework. Traits follow from other objects, and so change while a pod
// runs: a new pod's anti-affinity may select it, for one. If they change alike for all pods of a
// framework, the framework changes in place and keeps its tasks. Only otherwise do pods move.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
)

// shape is shared by the pods that have it.
type shape struct {
	*translate.Shape
	pods       int
	frameworks map[traits]*framework
}

// traits holds its lists as words with spaces between, so that it can be compared.
type traits struct {
	groups, budgets string
	avoided         string // Nodes.
	evictsLast      bool
}

// framework holds the pods of one shape and traits.
type framework struct {
	*shape
	traits
	name            string
	placed, waiting sets.Set[*pod]

	// As of its last plan.
	kept     int       // How many tasks it keeps for pods that are to replace lost ones.
	replanAt time.Time // When a pause ends.

	report report
}

// reshape works out a pod's gang and shape. It joins the right framework in the next sortPods.
func (c *Controller) reshape(p *pod) {
	c.outdated.Delete(p)
	c.setGroup(p, c.groupOf(p))
	c.workOutClaims(p)
	c.setShape(p, c.shapeOf(p))
}

// shapeOf returns nil for a pod that neither takes room nor waits for fairfill.
func (c *Controller) shapeOf(p *pod) *translate.Shape {
	isOurs := c.isOurs(p.Pod.Pod)
	switch {
	case p.node == "" && !c.waitsForUs(p):
		return nil
	case c.isOverdue(p):
		return translate.OverdueShape(c.cluster, p.Pod)
	case p.node != "" && (!isOurs || c.protected.Has(p) || p.isBound() && translate.BelongsToItsNode(p.Pod.Pod)):
		return translate.FixedShape(c.cluster, p.Pod)
	case p.shortage == lastingShortage:
		return translate.PinnedShape(c.cluster, p.Pod, p.group, c.levels)
	}
	return translate.ManagedShape(c.cluster, p.Pod, p.group, c.levels)
}

func (c *Controller) waitsForUs(p *pod) bool {
	return p.node == "" && c.isOurs(p.Pod.Pod) && !p.hasSucceeded() && !p.isLeaving() && len(p.Spec.SchedulingGates) == 0
}

func (c *Controller) setShape(p *pod, wanted *translate.Shape) {
	old := p.shape
	if p.shape = nil; wanted != nil {
		if c.shapes[wanted.Name] == nil {
			c.shapes[wanted.Name] = &shape{Shape: wanted, frameworks: map[traits]*framework{}}
			for _, set := range wanted.Sets {
				c.podSets.use(set)
			}
		}
		p.shape = c.shapes[wanted.Name]
		p.shape.pods++
		c.unsorted.Insert(p)
	} else {
		c.unsorted.Delete(p)
		c.setFramework(p, nil)
	}
	if old != nil {
		old.pods--
		c.forgetIfUnused(old)
	}
}

func (c *Controller) forgetIfUnused(s *shape) {
	if s.pods > 0 || len(s.frameworks) > 0 {
		return
	}
	delete(c.shapes, s.Name)
	for _, set := range s.Sets {
		c.podSets.stopUsing(set)
	}
}

// sortPods puts each pod whose shape or traits may have changed into its framework.
func (c *Controller) sortPods() {
	for namespace, pods := range c.podsIn {
		if c.podSets.stale.HasAny(namespace, anyNamespace) {
			maps.Copy(c.unsorted, pods)
		}
	}
	clear(c.podSets.stale)
	moves, leavers := map[*pod]traits{}, map[*framework]int{}
	for p := range c.unsorted {
		if p.shape == nil {
			continue
		}
		if wanted, f := c.traitsOf(p), p.framework; f == nil || f.shape != p.shape || f.traits != wanted {
			moves[p] = wanted
			leavers[f]++
		}
	}
	c.unsorted = sets.Set[*pod]{}
	// The oldest go first, so that a restart gives the frameworks of one shape the same names again.
	inOrder := func(a, b *pod) int { return cmp.Or(trueLast(a.framework == nil, b.framework == nil), byAge(a, b)) }
	for _, p := range slices.SortedFunc(maps.Keys(moves), inOrder) {
		f, wanted := p.framework, moves[p]
		if f != nil && f.shape == p.shape && f.frameworks[wanted] == nil && leavers[f] == len(f.placed)+len(f.waiting) {
			c.changeTraits(f, wanted)
			delete(leavers, f)
		} else if p.shape.frameworks[wanted] == nil {
			c.addFramework(p.shape, wanted)
		}
		c.setFramework(p, p.shape.frameworks[wanted])
	}
}

func (c *Controller) traitsOf(p *pod) traits {
	var namespaceLabels labels.Set
	if namespace := c.namespaces[p.Namespace]; namespace != nil {
		namespaceLabels = namespace.Labels
	}
	var groups, othersGroups, budgets []string
	for _, set := range c.podSets.holding(p.Pod.Pod, namespaceLabels) {
		switch {
		case set.Purpose == translate.ForBudget:
			budgets = append(budgets, set.Name)
		case set.Purpose == translate.ForSpread && p.shape.IsOverdue:
			// Spreading counts no pod that is ending, and fairfilld no longer knows that this one is.
		case set.IsLocal || slices.ContainsFunc(p.shape.Sets, func(own *translate.PodSet) bool { return own.Name == set.Name }):
			groups = append(groups, set.Name)
		default:
			othersGroups = append(othersGroups, set.Name) // These come last, in case there are too many.
		}
	}
	evictsLast := c.dependents[p.UID] > 0 || translate.AsksToBeSpared(p.Pod.Pod)
	return traits{strings.Join(append(groups, othersGroups...), " "), strings.Join(budgets, " "), p.avoidedNodes(), evictsLast}
}

func (c *Controller) addFramework(s *shape, t traits) {
	f := &framework{shape: s, traits: t, name: s.Name, placed: sets.Set[*pod]{}, waiting: sets.Set[*pod]{}}
	for number := 2; c.frameworks[f.name] != nil; number++ {
		f.name = fmt.Sprint(s.Name, ".", number)
	}
	c.frameworks[f.name], s.frameworks[t] = f, f
	if s.Group.Name != "" {
		c.gangs[s.Group].frameworks.Insert(f)
	}
	c.joinBudgets(f)
}

func (c *Controller) changeTraits(f *framework, wanted traits) {
	c.leaveBudgets(f)
	delete(f.frameworks, f.traits)
	f.traits, f.frameworks[wanted] = wanted, f
	c.joinBudgets(f)
	c.dirtyFrameworks.Insert(f.name)
}

// removeIfEmpty forgets a framework that has no pods.
func (c *Controller) removeIfEmpty(f *framework) {
	if len(f.placed)+len(f.waiting) > 0 {
		return
	}
	delete(c.frameworks, f.name)
	delete(f.frameworks, f.traits)
	if g := c.gangs[f.Group]; g != nil {
		g.frameworks.Delete(f)
	}
	c.leaveBudgets(f)
	c.forgetIfUnused(f.shape)
}

func (c *Controller) setFramework(p *pod, f *framework) {
	old := p.framework
	if old == f {
		return
	}
	p.framework, p.task = f, 0
	c.version++
	if old != nil {
		old.placed.Delete(p)
		old.waiting.Delete(p)
		c.dirtyFrameworks.Insert(old.name)
		// A gang's framework stays until its plan, which may keep room for a lost member.
		if old.Group.Name == "" {
			c.removeIfEmpty(old)
		}
	}
	if f != nil {
		c.enter(f, p, p.node)
	}
	c.dirtyGroups.Insert(p.group)
}

func (c *Controller) enter(f *framework, p *pod, node string) {
	if node == "" {
		f.placed.Delete(p)
		f.waiting.Insert(p)
		f.report.at = time.Time{}
	} else {
		f.waiting.Delete(p)
		f.placed.Insert(p)
	}
	c.dirtyFrameworks.Insert(f.name)
}
