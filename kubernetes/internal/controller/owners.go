package controller

// A pod's gang may follow from its owner, and the two come through different watches. A pod whose
// owner has not come yet must not start by itself. Nor may it wait for ever, since the owner may be
// gone. So the API server is asked, and the pod waits unless the answer is that there is none.

import (
	"fmt"
	"time"

	"fairfill/kubernetes/internal/features"
	"fairfill/kubernetes/internal/translate"
)

const lookUpInterval = 5 * time.Second

// search is the state of the question whether an owner exists.
type search struct {
	askedAt   time.Time
	isMissing bool
}

func (c *Controller) setOwner(owner *translate.Owner, exists bool) {
	key := owner.Key()
	old := c.owners[key]
	if delete(c.owners, key); exists {
		c.owners[key] = owner
	}
	delete(c.searches, key)
	if !exists || old == nil || !old.SaysTheSameAs(owner) {
		c.outdate(c.ownedBy[key])
	}
}

// ownerKeyOf returns the zero value unless an owner may put the pod in a gang.
func (c *Controller) ownerKeyOf(p *pod) translate.OwnerKey {
	if !c.features.Has(features.OwnerGangs) || !c.isOurs(p.Pod.Pod) || translate.GroupOf(p.Pod.Pod).Name != "" {
		return translate.OwnerKey{}
	}
	return translate.OwnerKeyOf(p.Pod.Pod)
}

// groupOf also sets the terms that the pod's owner states for that group.
func (c *Controller) groupOf(p *pod) (group translate.Group) {
	p.ownersTerms, p.awaitsOwner = nil, false
	switch owner := c.owners[p.owner]; {
	case !c.isOurs(p.Pod.Pod):
	case p.owner.Kind == nil:
		group = translate.GroupOf(p.Pod.Pod)
	case owner != nil && owner.Owns(p.Pod.Pod):
		var stated podGroup
		if group, stated.terms, stated.err = owner.GangOf(p.Pod.Pod); group.Name != "" {
			p.ownersTerms = &stated
		}
	case p.node == "" && !p.hasSucceeded():
		if c.searches[p.owner] == nil {
			c.searches[p.owner] = &search{}
			c.lookUp(p.owner)
		}
		p.awaitsOwner = !c.searches[p.owner].isMissing
	}
	return group
}

func (c *Controller) lookUp(key translate.OwnerKey) {
	asked := c.searches[key]
	asked.askedAt = time.Now()
	c.kubernetes.LookUp(key, func() {
		c.inbox.post(func() {
			asked.isMissing = true
			c.outdate(c.ownedBy[key])
		})
	})
}

// reviewSearches asks again, since a request may have failed, or the owner gone unseen.
func (c *Controller) reviewSearches() {
	for key, each := range c.searches {
		if len(c.ownedBy[key]) == 0 {
			delete(c.searches, key)
		} else if !each.isMissing && time.Since(each.askedAt) > lookUpInterval {
			c.lookUp(key)
		}
	}
}

func (p *pod) ownerFault() translate.Cause {
	return translate.Blocked(fmt.Sprintf("the pod's %s %q is not known yet", p.owner.Kind.Name, p.owner.Name))
}
