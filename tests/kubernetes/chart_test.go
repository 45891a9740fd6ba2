package tests

import (
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// newWholeCluster has every part of Kubernetes but the kubelet, a volume for the chart, and no release yet.
func newWholeCluster(t *testing.T) *release {
	t.Parallel()
	r := newRelease(startControlPlane(t))
	r.playKubelet()
	r.startControllers()
	r.startKubeScheduler()
	r.create(Node("node-1", 9), Node("node-2", 9))
	r.apply(`{apiVersion: v1, kind: PersistentVolume, metadata: {name: disk},
  spec: {capacity: {storage: 10Gi}, accessModes: [ReadWriteOnce], csi: {driver: disk.test, volumeHandle: disk}}}`)
	return r
}

func TestTheReleasedChartIsInstalledUpgradedAndRolledBack(t *testing.T) {
	r := newWholeCluster(t)
	r.create(Namespace(releaseNamespace))
	r.run("kubectl label namespace fairfill pod-security.kubernetes.io/enforce=restricted")
	r.run(fmt.Sprintf("mkdir released; git -c safe.directory='*' -C %q archive %s helm monitoring | tar -x -C released", projectRoot, setting(t, "RELEASE")))
	r.run("helm install fairfill released/helm/fairfill -n fairfill --wait")
	const keptSecrets = `kubectl get secret -n fairfill fairfill-tokens fairfill-tls -o jsonpath='{..admin\.token} {..tls\.crt}'`
	secrets := r.run(keptSecrets)

	for _, options := range []string{"--reuse-values", "--reuse-values --set kubernetes.enabled=true", "--reset-then-reuse-values"} {
		r.run(helmUpgrade + "--wait " + options)
	}
	r.expectCount(3, takesRoom)
	r.apply(queueObject("kept", "{weight: 2}"))
	if now := r.run(keptSecrets); now != secrets || len(secrets) < 100 {
		t.Error("the token or the certificate was not kept")
	}
	r.run("helm rollback fairfill 1 -n fairfill --wait")
	r.expectCount(1, takesRoom)

	// The objects that only other values bring.
	r.run(`helm install replicated helm/fairfill -n fairfill --wait --set replicaCount=3,etcd.endpoints={etcd:2379},initialCluster='servers: []' \
		--set kubernetes.enabled=true,networkPolicy.enabled=true,grafanaDashboard.enabled=true,tls.clientAuth.enabled=true`)
	r.expectCount(6, takesRoom)
	r.run("helm uninstall fairfill replicated -n fairfill")
	r.expectCount(0)
	r.expectOutput("kubectl get queues", "kept")
	if left := r.run("kubectl get clusterroles,clusterrolebindings -l app.kubernetes.io/name=fairfill -o name"); left != "" {
		t.Errorf("%s outlive the releases", left)
	}
}

// Every other test shows that these rights are enough.
func TestTheServiceAccountMayWriteOnlyWhatItMust(t *testing.T) {
	c := newCluster(t)
	writes := func(namespace string) (rights []string) {
		for line := range strings.Lines(c.run("kubectl auth can-i --list --no-headers --as system:serviceaccount:fairfill:fairfill-kubernetes -n " + namespace)) {
			right := strings.Join(strings.Fields(strings.ReplaceAll(line, "[]", "")), " ")
			isEveryones := strings.HasPrefix(right, "selfsubject") || strings.HasPrefix(right, "[/")
			if strings.HasPrefix(right, "secrets") || !isEveryones && strings.Trim(right[strings.LastIndex(right, "["):], "[]") != "list watch" &&
				!strings.HasSuffix(right, "[get list watch]") && !strings.HasSuffix(right, "[list watch get]") {
				rights = append(rights, right)
			}
		}
		slices.Sort(rights)
		return rights
	}
	expect := func(namespace string, rights ...string) {
		t.Helper()
		Eventually(t, func() error {
			if found := writes(namespace); !slices.Equal(found, rights) {
				return fmt.Errorf("in %s it has %q", namespace, found)
			}
			return nil
		})
	}
	const ofQueues = "queues.fairfill.io/status [patch]"
	expect("a", "events [create]", "persistentvolumeclaims [list watch update]", "persistentvolumes [list watch update]",
		"podgroups.scheduling.volcano.sh [list watch patch]", "podgroups.scheduling.volcano.sh/status [patch]",
		"pods/binding [create]", "pods/eviction [create]", "pods/status [patch]", ofQueues,
		"resourceclaims.resource.k8s.io [list watch get create update delete]",
		"resourceclaims.resource.k8s.io/binding [update]", "resourceclaims.resource.k8s.io/status [update]")
	c.run(helmUpgrade + "--set kubernetes.enabled=true,kubernetes.observe=true")
	expect("a", ofQueues)
	expect("fairfill", "leases.coordination.k8s.io [create]", "leases.coordination.k8s.io [fairfill-kubernetes] [get update]", ofQueues)
}

func TestInAPodItUsesItsServiceAccountAndElsewhereAsksForACluster(t *testing.T) {
	c := newCluster(t)
	// The shell has KUBECONFIG, which names this test's cluster.
	if output, err := c.shell("timeout 10 " + setting(t, "ADAPTER")); err == nil || !strings.Contains(output, "name the cluster with --kubeconfig") {
		t.Errorf("outside a pod: %v, %s", err, output)
	}

	if output, err := exec.Command("unshare", "--map-root-user", "--mount", "mount", "-t", "tmpfs", "none", "/var/run").CombinedOutput(); err != nil {
		t.Skipf("a pod's files need a mount namespace: %v, %s", err, output)
	}
	for name, content := range map[string]string{"token": c.adapterToken(), "ca.crt": string(c.certificate), "namespace": releaseNamespace} {
		c.write("run/secrets/kubernetes.io/serviceaccount/"+name, []byte(content))
	}
	host, port, _ := net.SplitHostPort(c.address)
	pod := c.prepare("fairfill-kubernetes", "unshare", FreeAddress())
	pod.Arguments = append([]string{"--map-root-user", "--mount", "sh", "-ec", `mount --bind "$0" /var/run; exec "$@"`,
		c.folder + "/run", setting(t, "ADAPTER")}, pod.Arguments...)
	pod.Environment = append(pod.Environment, "PATH=/usr/bin:/bin", "KUBERNETES_SERVICE_HOST="+host, "KUBERNETES_SERVICE_PORT="+port)
	pod.Start()
	c.create(Node("n0", 1))
	c.add(1, "a")
	c.expect(1, 0)
}

func TestPodsOfTheReleasedAdapterRunOnAfterAnUpgrade(t *testing.T) {
	c := newCluster(t)
	c.reallocateOften()
	c.run(fmt.Sprintf("mkdir released; git -c safe.directory='*' -C %q archive %s kubernetes client/go | tar -x -C released", projectRoot, setting(t, "RELEASE")))
	build := exec.Command("go", "build", "-C", c.folder+"/released/kubernetes", "-o", c.folder+"/released/adapter", "./cmd/fairfill-kubernetes")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	c.create(Node("n0", 3), Node("n1", 3))
	c.add(2, "a", Gang("g", "2"), HostPort("", 80))
	c.add(2, "a", Owner("ReplicaSet", "web"))
	c.add(2, "b", Avoids("db", corev1.LabelHostname), Label("app", "db"))
	released := c.startProgramAsAdapter(c.folder+"/released/adapter", noLease)
	c.expect(4, 2)
	released.Stop(syscall.SIGTERM)

	c.create(Node("n2", 1))
	c.add(2, "b", Label("app", "db"))
	upgraded := c.startAdapter(noLease)
	c.expectCalm(4, 3)
	upgraded.Stop(syscall.SIGTERM)
	c.remove(c.find(waits)...)
	released.Start()
	c.expectCalm(4, 3)
	c.checkBindings()
}
