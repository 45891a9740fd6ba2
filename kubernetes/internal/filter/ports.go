package filter

import (
	"cmp"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

const everyAddress = "0.0.0.0"

type hostPort struct {
	address  string
	protocol corev1.Protocol
	number   int32
}

func hostPortsOf(pod *corev1.Pod) (ports []hostPort) {
	add := func(container *corev1.Container) {
		for _, port := range container.Ports {
			if port.HostPort > 0 {
				ports = append(ports, hostPort{cmp.Or(port.HostIP, everyAddress), cmp.Or(port.Protocol, corev1.ProtocolTCP), port.HostPort})
			}
		}
	}
	for i := range pod.Spec.Containers {
		add(&pod.Spec.Containers[i])
	}
	for i := range pod.Spec.InitContainers {
		// Only a sidecar keeps its ports.
		if policy := pod.Spec.InitContainers[i].RestartPolicy; policy != nil && *policy == corev1.ContainerRestartPolicyAlways {
			add(&pod.Spec.InitContainers[i])
		}
	}
	return ports
}

func (p hostPort) clashesWith(other hostPort) bool {
	return p.number == other.number && p.protocol == other.protocol &&
		(p.address == other.address || p.address == everyAddress || other.address == everyAddress)
}

func (r *Rules) portIsTaken(n *node) bool {
	for _, port := range r.pod.ports {
		for other := range r.cluster.pods[n.Name] {
			if slices.ContainsFunc(other.ports, port.clashesWith) {
				return true
			}
		}
	}
	return false
}
