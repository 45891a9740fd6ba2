package translate

import (
	"strings"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/inventory"
	fairfillv1 "fairfill/v1"
)

const (
	// No node's name has a slash.
	standInSuffix = "/missing"
	// standInTaint marks a stand-in, and keeps other callers' frameworks off it.
	standInTaint = "fairfill/missing:NoSchedule"
)

// StandIn returns a server that has what a node has lost, so that the cluster's totals stay as they
// were. It lacks the label that every pod's selector asks for, so no pod is placed on it.
func StandIn(cluster *inventory.Cluster, node *corev1.Node, missing inventory.Resources) *fairfillv1.Server {
	return withToldResources(cluster, &fairfillv1.Server{
		Name:     StandInName(node.Name),
		Capacity: quantities(missing),
		Taints:   []string{standInTaint},
		State:    stateOf(node),
	})
}

// StandInName returns the name of a node's stand-in.
func StandInName(node string) string { return node + standInSuffix }

// NodeOf returns the node that a server of this name is for, and whether it is that node's stand-in.
func NodeOf(server string) (node string, isStandIn bool) {
	return strings.CutSuffix(server, standInSuffix)
}

// IsStandIn reports whether StandIn made this server.
func IsStandIn(server *fairfillv1.Server) bool {
	return len(server.Taints) == 1 && server.Taints[0] == standInTaint
}
