package controller

import (
	"context"

	"fairfill/kubernetes/internal/translate"
)

func (s *session) syncServers(ctx context.Context) error {
	var specs []spec
	var gone []string
	for _, name := range drain(s.dirtyServers) {
		if node := s.cluster.Node(name); node != nil {
			if server := translate.Server(node); !s.isSent(server) {
				specs = append(specs, server)
			}
		} else if server := s.mirror.Servers[name]; server != nil && translate.IsNode(server) {
			gone = append(gone, name)
		} else {
			delete(s.sent, object{serverKind, name})
		}
	}
	if err := s.apply(ctx, specs); err != nil {
		return err
	}
	return s.remove(ctx, serverKind, gone)
}

func (s *session) serverChanged(name string, revision uint64) {
	s.noteChange(object{serverKind, name}, revision)
	// A pod has a task only while its node is a server.
	for placed := range s.cluster.PodsOn(name) {
		s.dirtyFrameworks.Insert(s.pods[placed.UID].framework.Name)
	}
}
