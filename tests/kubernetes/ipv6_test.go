package tests

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

func TestTheChartServesAtAPodAddressOfIPv6(t *testing.T) { servesAt(t, "fd00::2") }
func TestTheChartServesAtAPodAddressOfIPv4(t *testing.T) { servesAt(t, "10.1.0.2") }

// servesAt has both pods listen just as the chart says, and calls them at the pod's address, as the
// kubelet's probes, a Service and the other replicas do.
func servesAt(t *testing.T, podIP string) {
	inOwnNetwork(t, func() {
		check(t, exec.Command("ip", "address", "add", podIP, "dev", "lo").Run())
		c := &cluster{release: newRelease(startControlPlane(t))}
		c.podIP, c.serviceAddress = podIP, "127.0.0.1:7450"
		c.run(helmUpgrade + "--set kubernetes.enabled=true,etcd.endpoints={" + c.etcdAddress + "}")
		c.startService()
		c.startAdapter()
		for _, deployment := range []string{"fairfill", "fairfill-kubernetes"} {
			container := c.podOf(deployment).Containers[0]
			ports := map[string]string{}
			for _, port := range container.Ports {
				ports[port.Name] = net.JoinHostPort(podIP, fmt.Sprint(port.ContainerPort))
				Eventually(t, func() error { return accepts(ports[port.Name]) })
			}
			for _, probe := range []*corev1.Probe{container.LivenessProbe, container.ReadinessProbe} {
				Eventually(t, func() error { return answers(probe.HTTPGet, ports[probe.HTTPGet.Port.StrVal]) })
			}
		}
		c.create(Namespace("a"), Node("n0", 1))
		c.add(1, "a")
		c.expect(1, 0)
	})
}

func accepts(address string) error {
	connection, err := net.Dial("tcp", address)
	if err == nil {
		connection.Close()
	}
	return err
}

// answers verifies no certificate, like a kubelet.
func answers(probe *corev1.HTTPGetAction, address string) error {
	client := http.Client{Timeout: Patience, Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
	reply, err := client.Get(strings.ToLower(string(probe.Scheme)) + "://" + address + probe.Path)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", probe.Path, reply.Status)
	}
	return nil
}
