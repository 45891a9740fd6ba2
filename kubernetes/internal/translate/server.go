// Package translate says what Kubernetes' objects are in fairfill's terms. It holds no state.
package translate

import (
	"maps"
	"strconv"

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
		State:    fairfillv1.ServerState_SERVER_STATE_ACTIVE,
	}
	maps.Copy(server.Labels, node.Labels)
	for _, taint := range node.Spec.Taints {
		server.Taints = append(server.Taints, taint.ToString())
	}
	if !filter.Schedulable(node) {
		server.State = fairfillv1.ServerState_SERVER_STATE_CORDONED
	}
	return server
}

// IsNode reports whether Server made this server.
func IsNode(server *fairfillv1.Server) bool {
	_, ok := server.Labels[marker]
	return ok
}

func quantities(amounts filter.Resources) map[string]string {
	texts := make(map[string]string, len(amounts))
	for name, amount := range amounts {
		text := strconv.FormatInt(amount, 10)
		if name == corev1.ResourceCPU {
			text += "m"
		}
		texts[string(name)] = text
	}
	return texts
}
