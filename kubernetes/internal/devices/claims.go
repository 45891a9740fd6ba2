package devices

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/dynamic-resource-allocation/resourceclaim"
	"k8s.io/dynamic-resource-allocation/structured"

	"fairfill/kubernetes/internal/inventory"
)

// ClaimKey names a ResourceClaim.
type ClaimKey struct{ Namespace, Name string }

// KeyOf returns a claim's.
func KeyOf(claim *resourcev1.ResourceClaim) ClaimKey { return ClaimKey{claim.Namespace, claim.Name} }

// assumption is an allocation that has been chosen, and that the informer does not show yet.
type assumption struct {
	claim *resourcev1.ResourceClaim
	pods  int
}

// SetClaim records a claim, or its removal.
func (c *Catalog) SetClaim(claim *resourcev1.ResourceClaim, exists bool) {
	key := KeyOf(claim)
	c.changeClaim(key, func() {
		if delete(c.claims, key); exists {
			c.claims[key] = claim
		}
	})
}

// CountUser records that one more pod with the claim takes room on a node, or with -1 one fewer.
func (c *Catalog) CountUser(key ClaimKey, change int) {
	c.changeClaim(key, func() {
		if c.users[key] += change; c.users[key] == 0 {
			delete(c.users, key)
		}
	})
}

// changeClaim keeps the index of claims by pool, and notes the nodes that the change bears on.
func (c *Catalog) changeClaim(key ClaimKey, change func()) {
	for _, id := range c.touchPoolsOf(key) {
		if c.claimsIn[id].Delete(key).Len() == 0 {
			delete(c.claimsIn, id)
		}
	}
	change()
	for _, id := range c.touchPoolsOf(key) {
		if c.claimsIn[id] == nil {
			c.claimsIn[id] = sets.Set[ClaimKey]{}
		}
		c.claimsIn[id].Insert(key)
	}
}

func (c *Catalog) touchPoolsOf(key ClaimKey) (ids []poolID) {
	if !c.IsAllocated(key) {
		return nil
	}
	for _, result := range c.Claim(key).Status.Allocation.Devices.Results {
		id := poolID{result.Driver, result.Pool}
		if ids = append(ids, id); c.pools[id] != nil {
			maps.Copy(c.changed, c.pools[id].nodes)
		}
	}
	return ids
}

// Claim returns a claim with any allocation that is on its way, or nil.
func (c *Catalog) Claim(key ClaimKey) *resourcev1.ResourceClaim {
	if stored, assumed := c.claims[key], c.assumed[key]; assumed != nil && (stored == nil || stored.Status.Allocation == nil) {
		return assumed.claim
	}
	return c.claims[key]
}

// IsAllocated reports whether the claim has devices, or is about to.
func (c *Catalog) IsAllocated(key ClaimKey) bool {
	claim := c.Claim(key)
	return claim != nil && claim.Status.Allocation != nil
}

// IsLocal reports whether an open claim asks for a class of which nodes have devices of their own.
func (c *Catalog) IsLocal(claim *resourcev1.ResourceClaim) bool {
	for _, each := range claim.Spec.Devices.Requests {
		for _, alternative := range alternativesOf(each) {
			if c.cluster.Provides(c.classes.resourceOf(alternative.DeviceClassName)) {
				return true
			}
		}
	}
	return false
}

// IsReservedFor reports whether the API server has the pod among the claim's users.
func (c *Catalog) IsReservedFor(key ClaimKey, pod *corev1.Pod) bool {
	return c.claims[key] != nil && resourceclaim.IsReservedForPod(pod, c.claims[key], false)
}

// takenOn returns what the claims of all schedulers hold of the devices that a node can reach. It
// also reports whether each of the node's own is held for a pod, so that fairfilld counts it.
func (c *Catalog) takenOn(s *stock) (taken structured.AllocatedState, isAllCounted bool) {
	taken, isAllCounted = noAllocations(), true
	keys := sets.Set[ClaimKey]{}
	for _, id := range c.poolsFor(s.node.Name) {
		maps.Copy(keys, c.claimsIn[id])
	}
	for key := range keys {
		for _, result := range c.Claim(key).Status.Allocation.Devices.Results {
			id := idOf(&result)
			if !takesDevice(&result) {
				continue
			}
			if result.ShareID == nil {
				taken.AllocatedDevices.Insert(id)
			} else {
				taken.AllocatedSharedDeviceIDs.Insert(structured.MakeSharedDeviceID(id, result.ShareID))
				taken.AggregatedCapacity.Insert(structured.NewDeviceConsumedCapacity(id, result.ConsumedCapacity))
			}
			if d := s.devices[id]; d != nil && d.node == s.node.Name && c.users[key] == 0 {
				isAllCounted = false
			}
		}
	}
	return taken, isAllCounted
}

// KeysOf returns the claims that a pod has, or may get for its extended resources. They follow from
// the pod alone.
func KeysOf(pod *inventory.Pod) (keys []ClaimKey) {
	add := func(name string) {
		if key := (ClaimKey{pod.Namespace, name}); !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	for i := range pod.Spec.ResourceClaims {
		if name, _, err := resourceclaim.Name(pod.Pod, &pod.Spec.ResourceClaims[i]); err == nil && name != nil {
			add(*name)
		}
	}
	if name := extendedClaimName(pod); name != "" {
		add(name)
	}
	return keys
}

// Check returns an error if a waiting pod has a claim that it cannot use.
func (c *Catalog) Check(pod *corev1.Pod) error {
	for i := range pod.Spec.ResourceClaims {
		name, isOwn, err := resourceclaim.Name(pod, &pod.Spec.ResourceClaims[i])
		if err != nil {
			return fmt.Errorf("the resourceClaim for %q has not been made from its template", pod.Spec.ResourceClaims[i].Name)
		}
		if name == nil {
			continue // The pod's controller has found that it needs none.
		}
		if fault := c.faultOf(ClaimKey{pod.Namespace, *name}, pod, isOwn); fault != "" {
			return fmt.Errorf("the resourceClaim %q %s", *name, fault)
		}
	}
	return nil
}

func (c *Catalog) faultOf(key ClaimKey, pod *corev1.Pod, isOwn bool) string {
	claim := c.claims[key]
	switch {
	case claim == nil:
		return "does not exist in resource.k8s.io/v1"
	case claim.DeletionTimestamp != nil:
		return "is being deleted"
	case isOwn && resourceclaim.IsForPod(pod, claim, false) != nil:
		return "was not made for this pod"
	case len(claim.Status.ReservedFor) >= resourcev1.ResourceClaimReservedForMaxSize && !c.IsReservedFor(key, pod):
		return "has as many users as Kubernetes allows"
	case claim.Status.Allocation != nil:
		return ""
	}
	for _, each := range claim.Spec.Devices.Requests {
		for _, alternative := range alternativesOf(each) {
			if c.classes.byName[alternative.DeviceClassName] == nil {
				return fmt.Sprintf("asks for the deviceClass %q, which does not exist", alternative.DeviceClassName)
			}
		}
	}
	return ""
}

// Need is the devices that are charged to one pod.
type Need struct {
	// Key is the same for pods that ask for the same, whether or not they have got it.
	Key string

	pod       *corev1.Pod
	paid      []ClaimKey
	claims    []*resourcev1.ResourceClaim // Those that the pod names.
	extended  inventory.Resources         // Its requests that a class backs.
	owesClaim bool
}

// NeedOf returns nil if the pod pays for no claim, and asks for no resource that a class backs.
func (c *Catalog) NeedOf(pod *inventory.Pod, paid []ClaimKey) *Need {
	need := &Need{pod: pod.Pod, paid: paid, extended: c.classes.backed(pod.Requests), owesClaim: c.owesClaim(pod)}
	for _, key := range paid {
		if claim := c.Claim(key); claim != nil && !isExtended(claim) {
			need.claims = append(need.claims, claim)
		}
	}
	if len(need.claims)+len(need.extended) == 0 {
		return nil
	}
	hash := sha256.New()
	for _, claim := range need.claims {
		asked, _ := (&resourcev1.DeviceClaim{Requests: claim.Spec.Devices.Requests, Constraints: claim.Spec.Devices.Constraints}).Marshal()
		fmt.Fprintf(hash, "%d %s", len(asked), asked)
	}
	fmt.Fprint(hash, need.extended, need.owesClaim)
	need.Key = string(hash.Sum(nil))
	return need
}

// Extended returns the pod's requests that the need stands for.
func (n *Need) Extended() []corev1.ResourceName { return slices.Sorted(maps.Keys(n.extended)) }
