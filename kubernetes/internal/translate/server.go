// Package translate says what Kubernetes' objects are in fairfill's terms. It holds no state.
package translate

import (
	"maps"

	corev1 "k8s.io/api/core/v1"

	"fairfill/kubernetes/internal/filter"
	fairfillv1 "fairfill/v1"
)

// marker is a label on each of the adapter's servers, and begins the selector of each of its
// frameworks. So after a restart it knows its own, and leaves alone what others have put there.
const marker = "fairfill/kubernetes"

// Server returns the server that stands for a node.
func Server(node *corev1.Node) *fairfillv1.Server {
	server := &fairfillv1.Server{
		Name:     node.Name,
		Capacity: quantities(filter.Allocatable(node)),
		Labels:   map[string]string{marker: "true"},
		State:    stateOf(node),
	}
	maps.Copy(server.Labels, node.Labels)
	for _, taint := range node.Spec.Taints {
		server.Taints = append(server.Taints, taint.ToString())
	}
	return server
}

func stateOf(node *corev1.Node) fairfillv1.ServerState {
	if filter.Schedulable(node) {
		return fairfillv1.ServerState_SERVER_STATE_ACTIVE
	}
	return fairfillv1.ServerState_SERVER_STATE_CORDONED
}

// IsNode reports whether Server made this server.
func IsNode(server *fairfillv1.Server) bool {
	_, ok := server.Labels[marker]
	return ok
}
