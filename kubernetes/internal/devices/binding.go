package devices

import (
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"fairfill/kubernetes/internal/inventory"
)

var (
	errNoDevices = errors.New("the node lacks the devices for the pod's claims")
	errNoClaim   = errors.New("the pod's status names a resourceClaim for its extended resources, and no deviceClass backs them on the node")
)

// Binding is what must be written before a pod with devices is bound.
type Binding struct {
	// Claims are all of the pod's, each with the allocation that it has or is to get. One without a
	// resourceVersion is to be created.
	Claims []*resourcev1.ResourceClaim
	// IsNew has those whose allocation is not in the API server yet.
	IsNew map[ClaimKey]bool
	// Extended is for the pod's status.
	Extended *corev1.PodExtendedResourceClaimStatus
}

// Assume picks the pod's devices on a node, on these cards if it can, and holds them until Forget.
// It returns nil if the pod needs none there.
func (c *Catalog) Assume(pod *inventory.Pod, node string, cards Cards) (*Binding, error) {
	claims, extended := c.claimsFor(pod, node)
	if extended == nil && pod.Status.ExtendedResourceClaimStatus != nil {
		return nil, errNoClaim
	}
	if len(claims) == 0 {
		return nil, nil
	}
	s, b := c.stockOf(node), &Binding{IsNew: map[ClaimKey]bool{}, Extended: extended}
	var open []*resourcev1.ResourceClaim
	for _, claim := range claims {
		if claim.Status.Allocation == nil {
			open = append(open, claim)
		} else if !reaches(s.node, claim.Status.Allocation) {
			return nil, fmt.Errorf("the devices of the resourceClaim %q are out of the node's reach", claim.Name)
		} else {
			b.Claims = append(b.Claims, claim)
		}
	}
	allocations, err := c.allocateOnCards(s, open, cards)
	if err != nil {
		return nil, err
	}
	for i, claim := range open {
		claim = claim.DeepCopy()
		claim.Status.Allocation = &allocations[i]
		claim.Status.Allocation.AllocationTimestamp = new(metav1.Now())
		b.Claims = append(b.Claims, claim)
	}
	for _, claim := range b.Claims {
		if key := KeyOf(claim); c.claims[key] == nil || c.claims[key].Status.Allocation == nil {
			b.IsNew[key] = true
			c.changeClaim(key, func() {
				if c.assumed[key] == nil {
					c.assumed[key] = &assumption{claim: claim}
				}
				c.assumed[key].pods++
			})
		}
	}
	return b, nil
}

func (c *Catalog) claimsFor(pod *inventory.Pod, node string) (claims []*resourcev1.ResourceClaim, _ *corev1.PodExtendedResourceClaimStatus) {
	for _, key := range KeysOf(pod) {
		if claim := c.Claim(key); claim != nil && !isExtended(claim) {
			claims = append(claims, claim)
		}
	}
	backed := c.classes.backed(pod.Requests)
	if len(backed) == 0 {
		return claims, nil
	}
	extended, mappings := c.stockOf(node).extendedClaimFor(pod.Pod, backed)
	if extended == nil {
		return claims, nil
	}
	extended.Name = extendedClaimName(pod)
	if earlier := c.Claim(KeyOf(extended)); earlier != nil {
		extended = earlier
	}
	return append(claims, extended), &corev1.PodExtendedResourceClaimStatus{ResourceClaimName: extended.Name, RequestMappings: mappings}
}

func reaches(node *corev1.Node, allocation *resourcev1.AllocationResult) bool {
	if allocation.NodeSelector == nil {
		return true
	}
	matches, _ := nodeaffinity.NewLazyErrorNodeSelector(allocation.NodeSelector).Match(node)
	return matches
}

// allocateOnCards keeps the allocator to the cards that fairfilld chose, by calling the others taken.
// If the claim's own selectors rule those out, any will do, and fairfilld is told afterwards.
func (c *Catalog) allocateOnCards(s *stock, claims []*resourcev1.ResourceClaim, cards Cards) ([]resourcev1.AllocationResult, error) {
	taken, _ := c.takenOn(s)
	for resource, numbers := range cards {
		for i, d := range s.local[corev1.ResourceName(resource)] {
			if !slices.Contains(numbers, int32(i)) {
				taken.AllocatedDevices.Insert(d.id)
			}
		}
	}
	allocations, err := s.allocate(claims, taken)
	switch {
	case allocations != nil || err != nil:
		return allocations, err
	case len(cards) > 0:
		return c.allocateOnCards(s, claims, nil)
	}
	return nil, errNoDevices
}

// Forget ends what Assume began, whether or not the binding has been written.
func (c *Catalog) Forget(b *Binding) {
	for key := range b.IsNew {
		c.changeClaim(key, func() {
			if c.assumed[key].pods--; c.assumed[key].pods == 0 {
				delete(c.assumed, key)
			}
		})
	}
}

// IsShown reports whether the informer shows each new allocation, or that its claim is gone.
func (c *Catalog) IsShown(b *Binding) bool {
	return !slices.ContainsFunc(b.Claims, func(written *resourcev1.ResourceClaim) bool {
		claim := c.claims[KeyOf(written)]
		return b.IsNew[KeyOf(written)] && (claim == nil && written.ResourceVersion == "" || claim != nil && claim.Status.Allocation == nil)
	})
}

// Progress reports whether the informer shows all claims ready for the pod, or why they never will be.
func (c *Catalog) Progress(b *Binding, pod *corev1.Pod) (isReady bool, _ error) {
	isReady = true
	for _, written := range b.Claims {
		key := KeyOf(written)
		claim := c.claims[key]
		if claim == nil && written.ResourceVersion != "" || claim != nil && claim.DeletionTimestamp != nil {
			return false, fmt.Errorf("the resourceClaim %q was deleted", key.Name)
		}
		if !c.IsReservedFor(key, pod) || claim.Status.Allocation == nil {
			isReady = false
			continue
		}
		for _, result := range claim.Status.Allocation.Devices.Results {
			conditions := conditionsOf(claim, &result)
			holds := func(condition string) bool { return meta.IsStatusConditionTrue(conditions, condition) }
			if i := slices.IndexFunc(result.BindingFailureConditions, holds); i >= 0 {
				return false, fmt.Errorf("the device %q reports %s", result.Device, result.BindingFailureConditions[i])
			}
			for _, condition := range result.BindingConditions {
				isReady = isReady && holds(condition)
			}
		}
	}
	return isReady, nil
}

func conditionsOf(claim *resourcev1.ResourceClaim, result *resourcev1.DeviceRequestAllocationResult) []metav1.Condition {
	for _, status := range claim.Status.Devices {
		isOfShare := status.ShareID == nil || result.ShareID != nil && *status.ShareID == string(*result.ShareID)
		if status.Driver == result.Driver && status.Pool == result.Pool && status.Device == result.Device && isOfShare {
			return status.Conditions
		}
	}
	return nil
}

// LeftOver returns the claims that an unfinished binding holds for a waiting pod.
func (c *Catalog) LeftOver(pod *corev1.Pod, keys []ClaimKey) (claims []*resourcev1.ResourceClaim) {
	for _, key := range keys {
		if claim := c.claims[key]; claim != nil && (c.IsReservedFor(key, pod) || IsMadeFor(claim, pod)) {
			claims = append(claims, claim)
		}
	}
	return claims
}

// IsMadeFor reports whether a scheduler made the claim for this pod's extended resources.
func IsMadeFor(claim *resourcev1.ResourceClaim, pod *corev1.Pod) bool {
	return isExtended(claim) && metav1.IsControlledBy(claim, pod)
}
