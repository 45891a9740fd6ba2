package controller

// fairfilld is told beforehand which nodes could give a pod its volumes and devices. Pods that ask
// for the same share one survey, which looks again only at the nodes that have changed.

import (
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/translate"
	"fairfill/kubernetes/internal/volumes"
)

const (
	// surveyWait is how long a round waits for the allocator. Within that, all who want a device that
	// has come free ask for it in the same round. A slower search is taken in by a later one.
	surveyWait = 250 * time.Millisecond
	// surveyLife is how long a survey is kept for the next such pod.
	surveyLife = time.Minute
)

type survey[Kind interface{ Outdate([]string) }] struct {
	of     Kind
	pods   sets.Set[*pod]
	usedAt time.Time
}

func join[Kind interface{ Outdate([]string) }](surveys map[string]*survey[Kind], key string, p *pod, create func() Kind) *survey[Kind] {
	if surveys[key] == nil {
		surveys[key] = &survey[Kind]{of: create(), pods: sets.Set[*pod]{}}
	}
	surveys[key].pods.Insert(p)
	return surveys[key]
}

// inUse tells the surveys of the nodes that have changed, and returns those that a pod waits in.
func inUse[Kind interface{ Outdate([]string) }](surveys map[string]*survey[Kind], changed []string) (used []*survey[Kind]) {
	now := time.Now()
	for key, each := range surveys {
		if each.of.Outdate(changed); len(each.pods) > 0 {
			used, each.usedAt = append(used, each), now
		} else if now.Sub(each.usedAt) > surveyLife {
			delete(surveys, key)
		}
	}
	return used
}

// setNeeds takes nil for a need that the pod does not have, or does not wait with.
func (c *Controller) setNeeds(p *pod, ofDevices *devices.Need, ofVolumes *volumes.Need) {
	c.leftOver.Delete(p)
	if p.deviceSurvey != nil {
		p.deviceSurvey.pods.Delete(p)
	}
	if p.volumeSurvey != nil {
		p.volumeSurvey.pods.Delete(p)
	}
	p.deviceSurvey, p.volumeSurvey = nil, nil
	if ofDevices != nil {
		p.deviceSurvey = join(c.deviceSurveys, ofDevices.Key, p, func() *devices.Survey { return c.devices.NewSurvey(ofDevices) })
	}
	if ofVolumes != nil {
		p.volumeSurvey = join(c.volumeSurveys, ofVolumes.Key, p, func() *volumes.Survey { return c.volumes.NewSurvey(*ofVolumes) })
	}
}

// updateSupplies follows the changes to the nodes' devices and free volumes.
func (c *Controller) updateSupplies() {
	for _, node := range c.devices.Refresh() {
		supply := c.cluster.SupplyOf(node)
		supply.Devices, supply.Cards = c.devices.SupplyOf(node)
		c.setSupply(node, supply)
		for placed := range c.cluster.PodsOn(node) {
			if p := c.pods[placed.UID]; len(p.deviceClaims) > 0 {
				c.outdated.Insert(p)
			}
		}
	}
	c.updateFreeVolumes()
}

func (c *Controller) updateFreeVolumes() {
	changed := c.volumes.TakeChanged()
	for _, node := range changed {
		supply := c.cluster.SupplyOf(node)
		supply.Volumes = c.volumes.SupplyOf(node)
		c.setSupply(node, supply)
	}
	inUse(c.volumeSurveys, changed)
}

func (c *Controller) setSupply(name string, supply inventory.Supply) {
	node := c.cluster.Node(name)
	if node == nil {
		c.cluster.SetSupply(name, inventory.Supply{})
		return
	}
	had := c.cluster.CapacityOf(node)
	if c.cluster.SetSupply(name, supply) {
		c.noteDip(name, had)
		c.dirtyServers.Insert(name)
		c.dirtyRooms.Insert(name)
	}
}

func (c *Controller) runSurveys() {
	clear(c.claimedOn)
	c.updateFreeVolumes() // A binding that has failed gives its volumes back.
	for _, each := range inUse(c.volumeSurveys, nil) {
		if each.of.Refresh() {
			c.replanPods(each.pods)
		}
	}
	surveys, deadlines := inUse(c.deviceSurveys, c.devices.TakeChanged()), map[*devices.Survey]time.Time{}
	collect := func(each *survey[*devices.Survey]) {
		demand := each.of.Demand
		if each.of.Collect(deadlines[each.of]) {
			if c.replanPods(each.pods); !maps.Equal(demand, each.of.Demand) {
				c.outdate(each.pods)
			}
		}
	}
	deadline := time.Now().Add(surveyWait)
	for _, each := range surveys {
		if collect(each); each.of.Start(c.inbox.signal) {
			deadlines[each.of] = deadline
		}
	}
	for _, each := range surveys {
		collect(each)
	}
}

func (c *Controller) replanPods(pods sets.Set[*pod]) {
	for p := range pods {
		if p.framework != nil {
			c.dirtyFrameworks.Insert(p.framework.name)
		}
	}
}

// openNodes returns those that the surveys leave to a framework's waiting pods, unless that is all.
func (c *Controller) openNodes(f *framework) (nodes []string, isNarrowed bool) {
	ofDevices, ofVolumes := c.deviceSurveys[f.DeviceNeed], c.volumeSurveys[f.VolumeNeed]
	switch {
	case ofDevices != nil && ofVolumes != nil:
		nodes = slices.DeleteFunc(slices.Clone(ofDevices.of.Nodes), func(node string) bool {
			_, isOpen := slices.BinarySearch(ofVolumes.of.Nodes, node)
			return !isOpen
		})
	case ofDevices != nil:
		nodes = ofDevices.of.Nodes
	case ofVolumes != nil:
		nodes = ofVolumes.of.Nodes
	default:
		return nil, false
	}
	return nodes, len(nodes) < c.cluster.NodeCount()
}

// noOpenNode takes the place of fairfilld's answer, which could only say that no node is allowed.
func (c *Controller) noOpenNode(f *framework) translate.Cause {
	ofDevices, ofVolumes := c.deviceSurveys[f.DeviceNeed], c.volumeSurveys[f.VolumeNeed]
	switch nodes, isNarrowed := c.openNodes(f); {
	case !isNarrowed || len(nodes) > 0:
		return translate.Cause{}
	case ofVolumes != nil && len(ofVolumes.of.Nodes) == 0:
		return translate.NeedsNodes("no node has a free volume for the pod's claims, or could have one provisioned")
	case len(ofDevices.of.Nodes) > 0:
		return translate.NeedsNodes("no node has both the volumes and the devices that the pod claims")
	case ofDevices.of.Err != nil:
		return translate.Blocked("the pod's devices cannot be allocated: " + ofDevices.of.Err.Error())
	}
	return translate.NeedsNodes("no node has the devices that the pod claims free")
}

// rationVolumes lets only as many pods ask as there are volumes. One that several nodes can reach
// counts on each of them, so fairfilld would grant it several times.
func (c *Controller) rationVolumes(f *framework) {
	each := c.volumeSurveys[f.VolumeNeed]
	if each == nil || len(f.waiting) <= each.of.MostPods() || !f.TakesFreeVolumes() {
		return
	}
	asking := slices.DeleteFunc(inTurn(f.waiting), func(p *pod) bool { return !p.asks() })
	setObstacle(asking[min(each.of.MostPods(), len(asking)):], translate.NeedsNodes("no node has a free volume left for the pod's claims"))
}
