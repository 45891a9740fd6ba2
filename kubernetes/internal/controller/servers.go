package controller

import (
	"context"

	"google.golang.org/protobuf/proto"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// syncServers changes a node and its stand-in in one commit, so that the totals do not move.
func (s *session) syncServers(ctx context.Context) error {
	for _, name := range s.dirtyServers.UnsortedList() {
		if _, dips := s.dips[name]; dips {
			s.dirtyServers.Insert(translate.StandInName(name))
		}
	}
	var specs []spec
	var gone []string
	for _, name := range drain(s.dirtyServers) {
		switch wanted, held := s.wantedServer(name), s.mirror.Servers[name]; {
		case wanted != nil:
			if !s.isSent(wanted) {
				specs = append(specs, wanted)
			}
		case held != nil && translate.IsStandIn(held):
			// A removal is a commit of its own, but a cordon takes it out of the totals in this one.
			cordoned := proto.Clone(held).(*fairfillv1.Server)
			cordoned.State = fairfillv1.ServerState_SERVER_STATE_CORDONED
			specs, gone = append(specs, cordoned), append(gone, name)
		case held != nil && translate.IsNode(held):
			gone = append(gone, name)
		default:
			delete(s.sent, object{serverKind, name})
		}
	}
	if err := s.apply(ctx, append(s.protectionsOn(specs), specs...)); err != nil {
		return err
	}
	for _, each := range specs {
		if refusal, node := s.refusalOf(objectOf(each)), s.cluster.Node(each.GetName()); refusal != "" && node != nil && !s.observes {
			s.kubernetes.Warn("Node", node, "NodeRefused", "fairfill cannot use the node as it is now: "+refusal)
		}
	}
	return s.remove(ctx, serverKind, gone)
}

// wantedServer returns nil if the adapter should have no server of that name.
func (c *Controller) wantedServer(name string) *fairfillv1.Server {
	nodeName, isStandIn := translate.NodeOf(name)
	node := c.cluster.Node(nodeName)
	if node == nil {
		return nil
	}
	if !isStandIn {
		return translate.Server(c.cluster, node)
	}
	if missing := c.missingFrom(nodeName); len(missing) > 0 {
		return translate.StandIn(c.cluster, node, missing)
	}
	return nil
}

func (s *session) serverChanged(name string, revision uint64) {
	s.noteChange(object{serverKind, name}, revision)
	// A pod has a task only while its node is a server.
	for placed := range s.cluster.PodsOn(name) {
		s.dirtyFrameworks.Insert(s.pods[placed.UID].framework.name)
	}
}
