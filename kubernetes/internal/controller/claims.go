package controller

// What a pod's unbound volumes and its devices mean for its shape.
//
// Several pods may share a claim, which must be charged once. So each such claim has a leader. While
// the claim is open, the leader alone asks for it, and the others wait to see where it ends up. Those
// of the leader's gang cannot wait, and are tied to its node instead if the claim will be. A leader
// may never fit, so it leads only for a turn if pods of another kind wait behind it.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	volumehelper "k8s.io/component-helpers/storage/volume"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/features"
	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
	"fairfill/kubernetes/internal/volumes"
)

// firstTurn doubles with each turn, so that a large pod comes to lead long enough to have room kept for it.
const firstTurn = 5 * time.Second

// claimID is a devices.ClaimKey, or for a volume's claim its NAMESPACE/NAME.
type claimID any

// claims is the part of a controller's state that is about them.
type claims struct {
	devices *devices.Catalog
	volumes *volumes.Binder

	claimants   map[claimID]sets.Set[*pod]
	leaders     map[claimID]leadership // Only of those that are shared.
	dirtyClaims map[claimID]struct{}

	deviceSurveys map[string]*survey[*devices.Survey] // By the key of their need.
	volumeSurveys map[string]*survey[*volumes.Survey]

	prebinding sets.Set[*pod]
	leftOver   sets.Set[*pod] // Waiting pods for which an unfinished binding holds devices.
	avoiding   sets.Set[*pod]
	freeing    map[*pod]ending
	claimedOn  sets.Set[string] // The nodes where a pod has got volumes or devices in this round.
}

func newClaims(cluster *inventory.Cluster) claims {
	return claims{
		devices:       devices.NewCatalog(cluster),
		volumes:       volumes.NewBinder(cluster),
		claimants:     map[claimID]sets.Set[*pod]{},
		leaders:       map[claimID]leadership{},
		dirtyClaims:   map[claimID]struct{}{},
		deviceSurveys: map[string]*survey[*devices.Survey]{},
		volumeSurveys: map[string]*survey[*volumes.Survey]{},
		prebinding:    sets.Set[*pod]{},
		leftOver:      sets.Set[*pod]{},
		avoiding:      sets.Set[*pod]{},
		freeing:       map[*pod]ending{},
		claimedOn:     sets.Set[string]{},
	}
}

// podClaims is the part of a pod's state that is about them.
type podClaims struct {
	deviceClaims []devices.ClaimKey
	cards        devices.Cards // Those that it has, where its node has cards.
	prebinding   *prebinding

	// While it waits.
	deviceSurvey *survey[*devices.Survey]
	volumeSurvey *survey[*volumes.Survey]
	follows      string    // Why it waits for a leader, if it does.
	freeAt       time.Time // When to free what is left over.
	isFreeing    bool
	avoided      []string // The nodes where its claims have failed lately.
	avoidsUntil  time.Time
	leadsUntil   time.Time // Zero unless its turn as a leader is running.
	passedAt     time.Time // When its last turn ended.
	turns        int
}

type leadership struct {
	leader *pod
	group  translate.Group
	// isUsedTwice is set if more than one of the pods takes room.
	isUsedTwice bool
	// isInGangTwice is set if another of the pods is in the leader's gang.
	isInGangTwice bool
}

func (p *pod) claimIDs() (ids []claimID) {
	for key := range p.Claims() {
		ids = append(ids, key)
	}
	for _, key := range p.deviceClaims {
		ids = append(ids, key)
	}
	return ids
}

func (c *Controller) indexClaims(p *pod, change func(map[claimID]sets.Set[*pod], claimID, *pod)) {
	for _, id := range p.claimIDs() {
		change(c.claimants, id, p)
		c.dirtyClaims[id] = struct{}{}
	}
}

func (c *Controller) countDeviceUser(p *pod, change int) {
	for _, key := range p.deviceClaims {
		c.devices.CountUser(key, change)
		c.dirtyClaims[key] = struct{}{}
	}
}

// noteClaim follows a change to a claim, or to what is assumed of it.
func (c *Controller) noteClaim(id claimID) {
	c.dirtyClaims[id] = struct{}{}
	c.outdate(c.claimants[id])
}

func (c *Controller) electLeaders() {
	for id := range c.dirtyClaims {
		if elected := c.elect(id); elected != c.leaders[id] {
			if c.leaders[id] = elected; elected.leader == nil {
				delete(c.leaders, id)
			}
			c.outdate(c.claimants[id])
		}
	}
	clear(c.dirtyClaims)
}

// elect prefers a pod that runs and stays, then one that has had the claim written for it, then the one whose turn
// it is, and then the oldest.
func (c *Controller) elect(id claimID) (elected leadership) {
	if key, isOfVolume := id.(string); len(c.claimants[id]) < 2 || isOfVolume && !c.volumes.IsOpen(key) {
		return elected
	}
	candidates := slices.DeleteFunc(c.claimants[id].UnsortedList(), func(p *pod) bool { return p.node == "" && !c.waitsForUs(p) })
	if len(candidates) < 2 {
		return elected
	}
	key, _ := id.(devices.ClaimKey)
	elected.leader = slices.MinFunc(candidates, func(a, b *pod) int {
		return cmp.Or(trueLast(a.node == "", b.node == ""), trueLast(a.isLeaving(), b.isLeaving()),
			trueLast(!c.devices.IsReservedFor(key, a.Pod.Pod), !c.devices.IsReservedFor(key, b.Pod.Pod)),
			trueLast(a.promised == "", b.promised == ""), a.passedAt.Compare(b.passedAt), byAge(a, b))
	})
	c.setGroup(elected.leader, c.groupOf(elected.leader))
	elected.group = elected.leader.group
	for _, p := range candidates {
		if p != elected.leader {
			elected.isUsedTwice = elected.isUsedTwice || p.node != "" && !p.isLeaving()
			elected.isInGangTwice = elected.isInGangTwice || elected.group.Name != "" && c.groupOf(p) == elected.group
		}
	}
	return elected
}

// endTurns passes over the leaders that have found no room in their time, and all who would fare as they did.
func (c *Controller) endTurns() {
	for id, lead := range c.leaders {
		leader := lead.leader
		if leader.node != "" || leader.promised != "" {
			continue
		}
		claimants := c.claimants[id].UnsortedList()
		switch {
		case !slices.ContainsFunc(claimants, func(p *pod) bool { return p.follows != "" && !p.faresLike(leader) }):
		case leader.leadsUntil.IsZero():
			leader.leadsUntil = backOff(firstTurn, leader.turns)
		case leader.leadsUntil.Before(time.Now()):
			// Its whole gang steps back, or two gangs could each lead one of the claims that both need.
			if g := c.gangs[leader.group]; g != nil {
				claimants = g.members.UnsortedList()
			}
			now, turns := time.Now(), leader.turns+1
			for _, p := range claimants {
				if p.faresLike(leader) {
					p.leadsUntil, p.passedAt, p.turns = time.Time{}, now, turns
					for _, each := range p.claimIDs() {
						c.dirtyClaims[each] = struct{}{}
					}
				}
			}
		}
	}
}

// faresLike reports whether two pods are of one gang, or are like pods of one owner.
func (p *pod) faresLike(other *pod) bool {
	if p == other || p.group.Name != "" || other.group.Name != "" {
		return p.group == other.group
	}
	owner := metav1.GetControllerOfNoCopy(other)
	return owner != nil && metav1.IsControlledBy(p, &metav1.ObjectMeta{UID: owner.UID}) && maps.Equal(p.Requests, other.Requests)
}

// workOutClaims sets p.Claimed, and enters a waiting pod in the surveys of its needs.
func (c *Controller) workOutClaims(p *pod) {
	p.Claimed, p.cards, p.follows = inventory.Claimed{}, nil, ""
	ofDevices, ofVolumes := c.deviceNeedOf(p), c.volumeNeedOf(p)
	if !c.waitsForUs(p) {
		c.setNeeds(p, nil, nil)
	} else if c.setNeeds(p, ofDevices, ofVolumes); !c.observes && len(c.devices.LeftOver(p.Pod.Pod, p.deviceClaims)) > 0 {
		c.leftOver.Insert(p)
	} else {
		p.freeAt, p.isFreeing = time.Time{}, false
	}
	if ofDevices == nil {
		return
	}
	var usage inventory.Thousandths
	switch {
	case p.node != "":
		usage, p.cards = c.devices.UsageOn(p.node, ofDevices)
	case c.leftOver.Has(p):
		// It then has the shape that it had before a crash, and finds its task again.
		usage, _ = c.devices.UsageOn(p.Status.NominatedNodeName, ofDevices)
	}
	if len(usage) == 0 && p.deviceSurvey != nil {
		usage = p.deviceSurvey.of.Demand
	}
	p.Claimed.DeviceNeed, p.Claimed.Replaced = ofDevices.Key, ofDevices.Extended()
	if p.Claimed.Demand == nil {
		p.Claimed.Demand = usage
	} else {
		maps.Copy(p.Claimed.Demand, usage)
	}
}

// deviceNeedOf also notes in the pod what the claims that it is not charged for mean to it.
func (c *Controller) deviceNeedOf(p *pod) *devices.Need {
	var paid []devices.ClaimKey
	for _, key := range p.deviceClaims {
		lead, claim := c.leaders[key], c.devices.Claim(key)
		leads := lead.leader == nil || lead.leader == p
		switch {
		case claim == nil:
		case claim.Status.Allocation == nil:
			if leads {
				paid = append(paid, key)
			}
			c.share(p, lead, "resourceClaim", key.Name, c.devices.IsLocal(claim))
		case leads && (p.node != "" || c.devices.IsReservedFor(key, p.Pod.Pod)):
			paid = append(paid, key)
			p.Claimed.SharesDevices = p.Claimed.SharesDevices || lead.isUsedTwice
		case claim.Status.Allocation.NodeSelector != nil:
			p.Claimed.Reach = append(p.Claimed.Reach, claim.Status.Allocation.NodeSelector)
		}
	}
	return c.devices.NeedOf(p.Pod, paid)
}

// volumeNeedOf also gives the pod a demand for the free volumes that it is to take.
func (c *Controller) volumeNeedOf(p *pod) *volumes.Need {
	need := c.volumes.NeedOf(p.Pod)
	p.Claimed.Reach = append(p.Claimed.Reach, need.Reach...)
	if need.Key == "" || p.node != "" {
		return nil
	}
	p.Claimed.VolumeNeed = need.Key
	for _, claim := range need.Open {
		lead, modes := c.leaders[inventory.KeyOf(claim)], claim.Spec.AccessModes
		c.share(p, lead, "persistentVolumeClaim", claim.Name, !slices.Contains(modes, corev1.ReadWriteMany) && !slices.Contains(modes, corev1.ReadOnlyMany))
		if class := volumehelper.GetPersistentVolumeClaimClass(claim); c.cluster.IsStaticClass(class) && (lead.leader == nil || lead.leader == p) {
			if p.Claimed.Demand == nil {
				p.Claimed.Demand = inventory.Thousandths{}
			}
			p.Claimed.Demand[inventory.VolumeResource(class)] += 1000
		}
	}
	return &need
}

// share notes what an open claim's other pods mean for this one.
func (c *Controller) share(p *pod, lead leadership, kind, name string, isOfOneNode bool) {
	switch {
	case lead.leader == nil || p.node != "":
	case lead.isInGangTwice && p.group == lead.group:
		p.Claimed.SharesNode = p.Claimed.SharesNode || isOfOneNode
	case lead.leader != p:
		p.follows = fmt.Sprintf("the pod waits for the pod %q, with which it shares the %s %q", lead.leader.Name, kind, name)
	}
}

// claimFault says what about its claims keeps a waiting pod from asking for a task, or returns "".
func (c *Controller) claimFault(p *pod) string {
	if len(p.Spec.ResourceClaims) > 0 && !c.features.Has(features.DRA) {
		return "fairfill does not support resourceClaims while its feature dra is disabled"
	}
	if err := c.devices.Check(p.Pod.Pod); err != nil {
		return err.Error()
	}
	if p.isFreeing {
		return leftOverMessage
	}
	if p.deviceSurvey != nil && !p.deviceSurvey.of.IsKnown && !c.leftOver.Has(p) {
		return "the nodes are being searched for the pod's devices"
	}
	return p.follows
}
