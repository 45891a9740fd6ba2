// Package translate says what Kubernetes' objects are in fairfill's terms. It holds no state.
package translate

import (
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

// marker is a label on each of the adapter's servers, and begins the selector of each of its
// frameworks. So after a restart it knows its own, and leaves alone what others have put there.
const marker = "fairfill/kubernetes"

// These labels let a selector ask about what Kubernetes keeps elsewhere in a node.
const (
	nameLabel          = "fairfill/node"
	featureLabelPrefix = "feature.fairfill/"
	driverLabelPrefix  = "csi.fairfill/"
)

// softTaintLabel cuts the key short, since a taint's may be as long as a whole label's.
func softTaintLabel(key string) string { return fmt.Sprintf("avoid.fairfill/%.300s", key) }

// Server returns the server that stands for a node.
func Server(cluster *inventory.Cluster, node *corev1.Node) *fairfillv1.Server {
	server := &fairfillv1.Server{
		Name:     node.Name,
		Capacity: quantities(cluster.CapacityOf(node)),
		Labels:   make(map[string]string, len(node.Labels)+2),
		State:    stateOf(node),
	}
	maps.Copy(server.Labels, node.Labels)
	server.Labels[marker], server.Labels[nameLabel] = "true", node.Name
	for _, feature := range node.Status.DeclaredFeatures {
		server.Labels[featureLabelPrefix+feature] = "true"
	}
	for _, taint := range node.Spec.Taints {
		server.Taints = append(server.Taints, taint.ToString())
		if taint.Effect == corev1.TaintEffectPreferNoSchedule {
			server.Labels[softTaintLabel(taint.Key)] = taint.Value
		}
	}
	supply := cluster.SupplyOf(node.Name)
	maps.Copy(server.Capacity, quantities(supply.Volumes))
	addDrivers(cluster, server)
	server.Devices = slices.DeleteFunc(slices.Clone(supply.Cards), func(name string) bool { return !cluster.Tells(corev1.ResourceName(name)) })
	return withToldResources(cluster, server)
}

func withToldResources(cluster *inventory.Cluster, server *fairfillv1.Server) *fairfillv1.Server {
	maps.DeleteFunc(server.Capacity, func(name, _ string) bool { return !cluster.Tells(corev1.ResourceName(name)) })
	return server
}

func stateOf(node *corev1.Node) fairfillv1.ServerState {
	if inventory.Schedulable(node) {
		return fairfillv1.ServerState_SERVER_STATE_ACTIVE
	}
	return fairfillv1.ServerState_SERVER_STATE_CORDONED
}

// IsNode reports whether Server made this server.
func IsNode(server *fairfillv1.Server) bool {
	_, ok := server.Labels[marker]
	return ok
}

// AllocatableOf returns what the node had when Server made this server.
func AllocatableOf(server *fairfillv1.Server) inventory.Resources {
	amounts := Amounts(server.GetCapacity())
	maps.DeleteFunc(amounts, func(resource corev1.ResourceName, _ int64) bool { return isBookkeeping(string(resource)) })
	return amounts
}
