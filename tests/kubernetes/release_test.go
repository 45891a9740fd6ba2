package tests

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"fairfill"
	. "fairfill/internal/testbed"
)

// The release is called fairfill, as is its namespace.
const (
	releaseNamespace = "fairfill"
	helmUpgrade      = "helm upgrade --install fairfill helm/fairfill --namespace fairfill --create-namespace "
)

var projectRoot = Must(filepath.Abs("../.."))

// release runs the chart's pods as processes, with the arguments, environment, secrets and service
// account that the API server holds for them. Only paths are changed, and addresses
// unless the test has a network of its own.
type release struct {
	*controlPlane
	serviceAddress string
	metricsAddress string // That of fairfilld.
	podIP          string // Set if the pods are to listen where the chart says.
	service        *Process
	client         *fairfill.Client
}

func newRelease(p *controlPlane) *release {
	check(p.t, os.Symlink(filepath.Join(projectRoot, "helm"), filepath.Join(p.folder, "helm")))
	// The chart's certificate has only this address of loopback. No client's socket gets such a port.
	for {
		address := fmt.Sprint("127.0.0.1:", 10_000+rand.N(20_000))
		if listener, err := net.Listen("tcp", address); err == nil {
			listener.Close()
			return &release{controlPlane: p, serviceAddress: address}
		}
	}
}

func (r *release) podOf(deployment string) corev1.PodSpec {
	return Must(r.api.AppsV1().Deployments(releaseNamespace).Get(r.t.Context(), deployment, metav1.GetOptions{})).Spec.Template.Spec
}

// prepare writes a Deployment's secrets below a folder of its name, and returns its process.
func (r *release) prepare(deployment, program, httpAddress string) *Process {
	pod := r.podOf(deployment)
	container, root := pod.Containers[0], filepath.Join(r.folder, deployment)
	for _, mount := range container.VolumeMounts {
		source := pod.Volumes[slices.IndexFunc(pod.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })].Secret
		if source == nil {
			continue
		}
		for key, content := range Must(r.api.CoreV1().Secrets(releaseNamespace).Get(r.t.Context(), source.SecretName, metav1.GetOptions{})).Data {
			if len(source.Items) == 0 || slices.ContainsFunc(source.Items, func(item corev1.KeyToPath) bool { return item.Key == key }) {
				r.write(filepath.Join(deployment, mount.MountPath, key), content)
			}
		}
	}
	changes := []string{"/etc/fairfill", root + "/etc/fairfill", "/var/lib/fairfill", root + "/data",
		"fairfill.fairfill.svc:7450", r.serviceAddress, "$(POD_IP)", r.podIP}
	if r.podIP == "" {
		changes = append(changes, "[::]:7450", r.serviceAddress, "[::]:7451", httpAddress, "0.0.0.0:7453", httpAddress)
	}
	local := strings.NewReplacer(changes...)
	process := NewProcess(r.t, program)
	for _, argument := range container.Args {
		process.Arguments = append(process.Arguments, local.Replace(argument))
	}
	for _, variable := range container.Env {
		process.Environment = append(process.Environment, variable.Name+"="+local.Replace(variable.Value))
	}
	return process
}

func (r *release) startService() {
	r.metricsAddress = FreeAddress()
	r.service = r.prepare("fairfill", Program(r.t, "fairfilld"), r.metricsAddress).Start()
	client := Must(fairfill.New(fairfill.Options{
		Address: r.serviceAddress, Timeout: Patience, Token: string(r.serviceFile("tokens/admin.token")), TLSCAPEM: r.serviceFile("tls/ca.crt")}))
	r.t.Cleanup(func() { client.Close() })
	r.client = client
	Must(client.AllQueues(r.t.Context()))
}

func (r *release) serviceFile(name string) []byte {
	return Must(os.ReadFile(filepath.Join(r.folder, "fairfill/etc/fairfill", name)))
}

func (r *release) crashService(wipe bool) {
	r.service.Stop(syscall.SIGKILL)
	if wipe {
		check(r.t, os.RemoveAll(filepath.Join(r.folder, "fairfill/data")))
	}
	r.service.Start()
}

// adapter is one replica.
type adapter struct {
	*Process
	httpAddress string
}

func (r *release) adapterToken() string {
	account := r.podOf("fairfill-kubernetes").ServiceAccountName
	return Must(r.api.CoreV1().ServiceAccounts(releaseNamespace).CreateToken(r.t.Context(), account,
		&authenticationv1.TokenRequest{}, metav1.CreateOptions{})).Status.Token
}

func (r *release) startAdapter(options ...string) adapter {
	return r.startProgramAsAdapter(setting(r.t, "ADAPTER"), options...)
}

func (r *release) startProgramAsAdapter(program string, options ...string) adapter {
	address := FreeAddress()
	a := adapter{r.prepare("fairfill-kubernetes", program, address), address}
	a.Arguments = slices.Concat(a.Arguments, options, []string{"--kubeconfig=" + r.writeKubeconfig("adapter", r.adapterToken())})
	a.Start()
	return a
}

// serves returns an error unless the page is there and holds the text.
func (a adapter) serves(path, text string) error {
	reply, err := http.Get("http://" + a.httpAddress + path)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if err == nil && (reply.StatusCode != http.StatusOK || !strings.Contains(string(body), text)) {
		return fmt.Errorf("%s answers %s without %q: %.300s", path, reply.Status, text, body)
	}
	return err
}
