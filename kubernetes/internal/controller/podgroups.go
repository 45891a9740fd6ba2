package controller

import (
	"time"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"fairfill/kubernetes/internal/features"
	"fairfill/kubernetes/internal/translate"
)

// enqueuePause is three of the cycles of Volcano's scheduler, which has the first say if it runs.
const enqueuePause = 3 * time.Second

// podGroup is what a PodGroup or an owner asks for, or why that cannot be done.
type podGroup struct {
	terms translate.Terms
	err   error
}

// unansweredGroup is a PodGroup whose controller creates no pod until a scheduler has admitted it.
type unansweredGroup struct {
	object *unstructured.Unstructured
	since  time.Time
}

func (c *Controller) setPodGroup(object *unstructured.Unstructured, exists bool) {
	group := translate.Group{Source: translate.Source(object.GroupVersionKind().Group), Namespace: object.GetNamespace(), Name: object.GetName()}
	c.dirtyGroups.Insert(group)
	since := time.Now()
	if earlier, isKnown := c.unanswered[group]; isKnown {
		since = earlier.since
	}
	delete(c.podGroups, group)
	delete(c.unanswered, group)
	if !exists {
		return
	}
	terms, err := translate.TermsOfObject(object, c.levels)
	c.podGroups[group] = podGroup{terms, err}
	if group.Source == translate.Volcano && translate.IsUnanswered(object) && c.features.Has(features.PodGroupStatus) && !c.observes {
		c.unanswered[group] = unansweredGroup{object, since}
	}
}

// enqueuePodGroups admits every such group, since fairfilld can only weigh pods that exist.
func (c *Controller) enqueuePodGroups() {
	for group, each := range c.unanswered {
		if time.Since(each.since) > enqueuePause {
			c.kubernetes.Enqueue(each.object)
			c.unanswered[group] = unansweredGroup{each.object, time.Now()}
		}
	}
}
