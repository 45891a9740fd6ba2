// Package tests runs the adapter and the chart on a real control plane. Each test has its own, on
// loopback, and no program that it starts inherits a kubeconfig. Run it with scripts/test-kubernetes.
package tests

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
	certutil "k8s.io/client-go/util/cert"

	. "fairfill/internal/testbed"
)

type controlPlane struct {
	t           testing.TB
	folder      string
	etcdAddress string
	address     string
	certificate []byte
	apiServer   *Process
	kubeconfig  string // An admin's, as is api.
	api         kubernetes.Interface
}

func setting(t testing.TB, name string) string {
	value := os.Getenv("FAIRFILL_TEST_" + name)
	if value == "" {
		t.Fatalf("FAIRFILL_TEST_%s is not set; run scripts/test-kubernetes", name)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startControlPlane(t testing.TB, apiServerOptions ...string) *controlPlane {
	p := &controlPlane{t: t, folder: t.TempDir(), etcdAddress: FreeAddress(), address: FreeAddress()}
	clients, peers := "http://"+p.etcdAddress, "http://"+FreeAddress()
	NewProcess(t, "etcd", "--data-dir=data", "--unsafe-no-fsync", "--logger=zap", "--log-level=error",
		"--listen-client-urls="+clients, "--advertise-client-urls="+clients,
		"--listen-peer-urls="+peers, "--initial-advertise-peer-urls="+peers, "--initial-cluster=default="+peers).Start()

	host, port, _ := net.SplitHostPort(p.address)
	certificate, key, err := certutil.GenerateSelfSignedCertKey(host, nil, nil)
	check(t, err)
	p.certificate = certificate
	token, keyFile := rand.Text(), p.write("server.key", key)
	p.apiServer = p.program("kube-apiserver", append([]string{
		"--etcd-servers=" + clients, "--etcd-compaction-interval=0", // The tests read the history.
		"--bind-address=" + host, "--advertise-address=" + host, "--secure-port=" + port, "--endpoint-reconciler-type=none",
		"--tls-cert-file=" + p.write("server.crt", certificate), "--tls-private-key-file=" + keyFile,
		"--service-account-key-file=" + keyFile, "--service-account-signing-key-file=" + keyFile,
		"--service-account-issuer=https://" + p.address, "--service-cluster-ip-range=10.0.0.0/24",
		"--token-auth-file=" + p.write("tokens.csv", []byte(token+",admin,admin,system:masters\n")),
		"--authorization-mode=RBAC", "--disable-admission-plugins=ServiceAccount,TaintNodesByCondition",
	}, apiServerOptions...)...)
	p.kubeconfig = p.writeKubeconfig("admin", token)
	p.api = kubernetes.NewForConfigOrDie(&rest.Config{
		Host: "https://" + p.address, BearerToken: token, TLSClientConfig: rest.TLSClientConfig{CAData: certificate},
		QPS: -1, ContentConfig: rest.ContentConfig{ContentType: runtime.ContentTypeProtobuf}, WarningHandler: rest.NoWarnings{},
	})
	p.startAPIServer()
	return p
}

func (p *controlPlane) program(name string, arguments ...string) *Process {
	return NewProcess(p.t, filepath.Join(setting(p.t, "CONTROL_PLANE"), name), arguments...)
}

func (p *controlPlane) startAPIServer() {
	p.apiServer.Start()
	Eventually(p.t, func() error { return p.api.Discovery().RESTClient().Get().AbsPath("/readyz").Do(p.t.Context()).Error() })
}

func (p *controlPlane) crashAPIServer() {
	p.apiServer.Stop(syscall.SIGKILL)
	p.startAPIServer()
}

// startControllers leaves out the one that would miss the kubelets' heartbeats.
func (p *controlPlane) startControllers() {
	p.program("kube-controller-manager", "--kubeconfig="+p.kubeconfig, "--secure-port=0", "--leader-elect=false",
		"--controllers=*,-node-lifecycle-controller", "--flex-volume-plugin-dir=plugins").Start()
}

// startKubeScheduler lifts its client's rate limit.
func (p *controlPlane) startKubeScheduler() *Process {
	config := p.write("scheduler.yaml", fmt.Appendf(nil, `
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
leaderElection: {leaderElect: false}
clientConnection: {kubeconfig: %q, qps: 100000, burst: 100000}`, p.kubeconfig))
	return p.program("kube-scheduler", "--config="+config, "--secure-port=0").Start()
}

func (p *controlPlane) write(name string, content []byte) string {
	path := filepath.Join(p.folder, name)
	check(p.t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(p.t, os.WriteFile(path, content, 0o600))
	return path
}

func (p *controlPlane) writeKubeconfig(user, token string) string {
	return p.write(user+".kubeconfig", Must(clientcmd.Write(clientcmdapi.Config{
		Clusters:       map[string]*clientcmdapi.Cluster{"test": {Server: "https://" + p.address, CertificateAuthorityData: p.certificate}},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{user: {Token: token}},
		Contexts:       map[string]*clientcmdapi.Context{"test": {Cluster: "test", AuthInfo: user}},
		CurrentContext: "test",
	})))
}

// shell runs a script as the admin, with kubectl, helm and fairfill on its path.
func (p *controlPlane) shell(script string, environment ...string) (string, error) {
	ctx, cancel := context.WithTimeout(p.t.Context(), 2*Patience)
	defer cancel()
	path := []string{setting(p.t, "CONTROL_PLANE"), filepath.Dir(setting(p.t, "HELM")), setting(p.t, "BINARIES"), "/usr/bin", "/bin"}
	command := exec.CommandContext(ctx, "bash", "-euo", "pipefail", "-c", script)
	command.Dir, command.WaitDelay = p.folder, time.Second
	command.Env = append([]string{"HOME=" + p.folder, "KUBECONFIG=" + p.kubeconfig, "PATH=" + strings.Join(path, ":")}, environment...)
	output, err := command.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", script, err, output)
	}
	return string(output), err
}

func (p *controlPlane) run(script string) string {
	p.t.Helper()
	output, err := p.shell(script)
	check(p.t, err)
	return output
}

func (p *controlPlane) apply(manifests string) {
	p.t.Helper()
	p.run("kubectl apply -f " + p.write("applied.yaml", []byte(manifests)))
}
