package controller

// A disruption budget becomes an eviction budget, so that fairfilld chooses only victims which the
// API server will let go. Kubernetes counts how many more pods may go, and fairfilld how many may
// be going at once. So with 1 disruption allowed and 2 pods shutting down, max_evicting is 3.

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/types"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

type budget struct {
	*policyv1.PodDisruptionBudget
	maxEvicting int64
}

func (c *Controller) setBudget(object *policyv1.PodDisruptionBudget, exists bool) {
	key := types.NamespacedName{Namespace: object.Namespace, Name: object.Name}
	old, set := c.budgetSets[key], translate.BudgetSet(object)
	delete(c.budgetSets, key)
	if exists {
		if c.budgets[set.Name] == nil {
			c.budgets[set.Name] = &budget{}
		}
		c.budgetSets[key], c.budgets[set.Name].PodDisruptionBudget = set, object
		c.podSets.use(set)
		c.dirtyBudgets.Insert(set.Name)
	}
	if old != nil {
		c.podSets.stopUsing(old)
		if !exists || old.Name != set.Name {
			delete(c.budgets, old.Name)
		}
	}
	// An eviction that was refused may have raced with this budget.
	if !exists || object.Status.DisruptionsAllowed > 0 {
		c.endProtections(func(p *pod) bool { return p.Namespace == object.Namespace && set.Has(p.Pod.Pod, nil) })
	}
}

func (c *Controller) joinBudgets(f *framework) {
	for name := range strings.FieldsSeq(f.budgets) {
		insertInto(c.budgeted, name, f)
		c.dirtyBudgets.Insert(name)
	}
}

func (c *Controller) leaveBudgets(f *framework) {
	for name := range strings.FieldsSeq(f.budgets) {
		deleteFrom(c.budgeted, name, f)
		c.dirtyBudgets.Insert(name)
	}
}

// recountBudgets has the frameworks of a budget planned again if it now allows more or less.
func (s *session) recountBudgets() {
	for name := range s.dirtyFrameworks {
		if f := s.frameworks[name]; f != nil {
			s.dirtyBudgets.Insert(strings.Fields(f.budgets)...)
		}
	}
	for _, name := range drain(s.dirtyBudgets) {
		b := s.budgets[name]
		if b == nil {
			continue
		}
		if most := s.maxEvictingOf(name); most != b.maxEvicting {
			b.maxEvicting = most
			for f := range s.budgeted[name] {
				s.dirtyFrameworks.Insert(f.name)
			}
		}
	}
}

// maxEvictingOf counts the healthy pods itself too, since the budget's status lags behind them.
func (s *session) maxEvictingOf(name string) int64 {
	var healthy, going int32
	for f := range s.budgeted[name] {
		for p := range f.placed {
			if !p.isLeaving() && isReady(p.Pod.Pod) {
				healthy++
			} else if p.isLeaving() && s.taskOf(p).GetEviction() != nil {
				going++
			}
		}
	}
	b := s.budgets[name]
	if b.Status.ObservedGeneration < b.Generation {
		return int64(going)
	}
	return int64(going + max(min(b.Status.DisruptionsAllowed, healthy-b.Status.DesiredHealthy), 0))
}

func isReady(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(condition corev1.PodCondition) bool {
		return condition.Type == corev1.PodReady && condition.Status == corev1.ConditionTrue
	})
}

func (c *Controller) addBudget(f *framework, wanted *fairfillv1.Framework) {
	if b := c.budgets[f.budgets]; b != nil {
		wanted.EvictionBudget, wanted.MaxEvicting = f.budgets, proto.Int64(b.maxEvicting)
	} else if f.budgets != "" {
		wanted.Preemptible = proto.Bool(false) // The API server evicts no pod that has two budgets.
	}
}
