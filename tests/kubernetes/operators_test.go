package tests

// The real controllers of JobSet, LeaderWorkerSet, Kubeflow and Ray make the pods here. They listen
// on every interface, so each test has a network of its own.

import (
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	certutil "k8s.io/client-go/util/cert"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// podSpec is that of a pod of one CPU, with the name that the operator wants for its container.
func podSpec(container string) string {
	return "{spec: {schedulerName: fairfill, containers: [{name: " + container + ", image: none, resources: {requests: {cpu: 1}}}]}}"
}

func withOperator(t *testing.T, body func(*cluster)) {
	inOwnNetwork(t, func() { body(newClusterWithControllers(t)) })
}

// define installs the resource definitions that match a pattern in a module of operators/go.mod.
func (c *cluster) define(module, pattern string) {
	folder := Must(exec.Command("go", "-C", "operators", "list", "-m", "-f", "{{.Dir}}", module).Output())
	for _, file := range Must(filepath.Glob(filepath.Join(strings.TrimSpace(string(folder)), pattern))) {
		name, _, _ := strings.Cut(c.run(fmt.Sprintf("kubectl create -f %q", file)), " ")
		c.expectOutput("kubectl get "+name+" -o jsonpath='{.status.conditions[*].reason}'", "InitialNamesAccepted")
	}
}

func (c *cluster) operator(name string, arguments ...string) *Process {
	process := NewProcess(c.t, filepath.Join(setting(c.t, "OPERATORS"), name), arguments...)
	process.Environment = []string{"KUBECONFIG=" + c.kubeconfig}
	return process
}

// writeCertificate puts one for loopback into a folder, and returns it in base64.
func (c *cluster) writeCertificate(folder string) string {
	certificate, key, err := certutil.GenerateSelfSignedCertKey("127.0.0.1", nil, nil)
	check(c.t, err)
	c.write(folder+"/tls.crt", certificate)
	c.write(folder+"/tls.key", key)
	return base64.StdEncoding.EncodeToString(certificate)
}

// startWithWebhooks is for JobSet and LeaderWorkerSet, which are built alike.
func (c *cluster) startWithWebhooks(name, group, version, kind string) {
	authority := c.writeCertificate("webhook")
	c.operator(name, "--config="+c.write("operator.yaml", fmt.Appendf(nil, `---
{apiVersion: config.%s.x-k8s.io/v1alpha1, kind: Configuration,
  leaderElection: {leaderElect: false}, internalCertManagement: {enable: false}, metrics: {bindAddress: "0"}, webhook: {port: 9443, certDir: %q}}`,
		name, c.folder+"/webhook"))).Start()
	hook := func(verb, group, version, kind string) string {
		return fmt.Sprintf(`{name: %[3]s.test.example, admissionReviewVersions: [v1], sideEffects: None,
  clientConfig: {url: "https://127.0.0.1:9443/%[6]s-%[4]s-%[2]s-%[3]s", caBundle: %[5]s},
  rules: [{operations: [CREATE], apiGroups: [%[1]q], apiVersions: [%[2]s], resources: [%[3]ss]}]}`,
			group, version, kind, strings.ReplaceAll(group, ".", "-"), authority, verb)
	}
	const hooks = "{apiVersion: admissionregistration.k8s.io/v1, kind: %sWebhookConfiguration, metadata: {name: operator}, webhooks: [%s, %s]}"
	for prefix, verb := range map[string]string{"Mutating": "mutate", "Validating": "validate"} {
		c.apply(fmt.Sprintf(hooks, prefix, hook(verb, group, version, kind), hook(verb, "", "v1", "pod")))
	}
}

// submit waits until the webhooks answer.
func (c *cluster) submit(api, kind, metadata, spec string) {
	c.t.Helper()
	c.expectOutput("kubectl apply -n a -f "+c.write("job.yaml", fmt.Appendf(nil, "{apiVersion: %s, kind: %s, metadata: {%s}, spec: %s}", api, kind, metadata, spec)), "/")
}

// startsWhole gives a job's first pods one CPU too few, and then enough for them and for those that follow.
func (c *cluster) startsWhole(name string, first, all int) {
	c.t.Helper()
	before := len(c.find(takesRoom))
	node := Node(name+"-short", int64(first-1))
	node.Status.Allocatable[corev1.ResourceEphemeralStorage] = resource.MustParse("1Ti") // For an MPI launcher's init container.
	c.create(node)
	c.expectCount(first, named(name), says("not fit"))
	time.Sleep(300 * time.Millisecond)
	c.expect(before, 0)
	c.create(Node(name+"-rest", int64(all-first+1)))
	c.expect(before+all, 0)
}

func TestAJobSetIsAGangInEachOfItsStages(t *testing.T) {
	withOperator(t, func(c *cluster) {
		c.define("sigs.k8s.io/jobset", "config/components/crd/bases/*.yaml")
		c.startWithWebhooks("jobset", "jobset.x-k8s.io", "v1alpha2", "jobset")
		c.startAdapter()
		job := func(name string, replicas, pods int, fields string) string {
			return fmt.Sprintf("{name: %s, replicas: %d, template: {spec: {parallelism: %d, completions: %[3]d, template: %s}}, %s}", name, replicas, pods, podSpec("main"), fields)
		}
		submit := func(metadata, fields string, jobs ...string) {
			c.submit("jobset.x-k8s.io/v1alpha2", "JobSet", metadata, "{replicatedJobs: ["+strings.Join(jobs, ", ")+"], "+fields+"}")
		}
		submit("name: flat", "", job("driver", 1, 1, ""), job("workers", 2, 2, ""))
		c.startsWhole("flat", 5, 5)
		// Its Job has finished, and must still count when a worker is replaced.
		c.finish(c.find(named("flat-driver"))...)
		c.remove(c.find(named("flat-workers"))[0])
		c.expectCount(4, named("flat-workers"), takesRoom)
		c.add(1, "a")
		c.expect(5, 0)

		submit("name: ordered", "startupPolicy: {startupPolicyOrder: InOrder}", job("first", 1, 2, ""), job("second", 1, 3, ""))
		c.startsWhole("ordered", 2, 5)
		submit("name: depending", "", job("first", 1, 1, ""), job("beside", 1, 2, ""), job("second", 1, 2, "dependsOn: [{name: first, status: Ready}]"))
		c.startsWhole("depending", 3, 5)

		submit("name: exclusive, annotations: {alpha.jobset.sigs.k8s.io/exclusive-topology: block}", "", job("workers", 2, 2, ""))
		c.create(Node("x", 2, "block", "x"))
		c.expectCount(2, named("exclusive"), says("not fit"))
		c.create(Node("y", 2, "block", "y"))
		c.expect(19, 0)
	})
}

func TestEachGroupOfALeaderWorkerSetIsAGang(t *testing.T) {
	withOperator(t, func(c *cluster) {
		c.define("sigs.k8s.io/lws", "config/crd/bases/*.yaml")
		c.startWithWebhooks("lws", "leaderworkerset.x-k8s.io", "v1", "leaderworkerset")
		c.startAdapter()
		submit := func(name, fields string) {
			c.submit("leaderworkerset.x-k8s.io/v1", "LeaderWorkerSet", "name: "+name, "{leaderWorkerTemplate: {size: 3, workerTemplate: "+podSpec("main")+"}, "+fields+"}")
		}
		submit("serve", "replicas: 2")
		c.expectCount(6, in("a"))
		c.create(Node("n0", 5))
		c.expect(3, 0)
		c.expectCount(3, says("does not fit"))
		if running := c.find(takesRoom); running[0].Name+"-2" != running[2].Name {
			t.Errorf("%s and %s are of two groups", running[0].Name, running[2].Name)
		}
		c.create(Node("n1", 1))
		c.expect(6, 0)

		submit("patient", "startupPolicy: LeaderReady")
		c.create(Node("n2", 2))
		c.expectCount(2, named("patient"), says("does not fit"))
		c.expect(7, 0)
		c.create(Node("n3", 1))
		c.expect(9, 0)
	})
}

func TestARayClusterIsAGangOfItsHeadAndTheWorkersThatItNeeds(t *testing.T) {
	withOperator(t, func(c *cluster) {
		c.define("github.com/ray-project/kuberay/ray-operator", "config/crd/bases/*.yaml")
		c.operator("ray-operator", "--enable-leader-election=false").Start()
		c.startAdapter()
		submit := func(name, fields string) {
			c.submit("ray.io/v1", "RayCluster", "name: "+name, fmt.Sprintf(`{headGroupSpec: {template: %[1]s}, workerGroupSpecs: [
  {groupName: slices, replicas: 2, minReplicas: 1, maxReplicas: 9, numOfHosts: 2, template: %[1]s}], %s}`, podSpec("ray"), fields))
		}
		submit("fixed", "")
		c.startsWhole("fixed", 5, 5)
		submit("elastic", "enableInTreeAutoscaling: true, autoscalerOptions: {resources: {requests: {cpu: 0}}}")
		c.create(Node("n0", 2))
		c.expectCount(5, named("elastic"), says("not fit"))
		c.expect(5, 0)
		c.create(Node("n1", 1))
		c.expect(8, 0)
		c.expectCount(1, named("elastic-head"), takesRoom)
	})
}

func TestAnMPIJobDoesNotWaitForALauncherThatWaitsForItsWorkers(t *testing.T) {
	withOperator(t, func(c *cluster) {
		c.define("github.com/kubeflow/mpi-operator", "manifests/base/kubeflow.org_mpijobs.yaml")
		c.operator("mpi-operator", "--lock-namespace=default", "--kube-api-qps=100").Start()
		c.startAdapter()
		for _, each := range []struct {
			name, policy string
			first        int
		}{{"eager", "AtStartup", 3}, {"patient", "WaitForWorkersReady", 2}} {
			c.submit("kubeflow.org/v2beta1", "MPIJob", "name: "+each.name, fmt.Sprintf(
				"{launcherCreationPolicy: %s, mpiReplicaSpecs: {Launcher: {replicas: 1, template: %s}, Worker: {replicas: 2, template: %[2]s}}}", each.policy, podSpec("mpi")))
			c.startsWhole(each.name, each.first, 3)
		}
	})
}

// startTrainingOperator gives it a /tmp of its own, where it insists on finding its certificate.
func (c *cluster) startTrainingOperator(arguments ...string) {
	c.define("github.com/kubeflow/training-operator", "manifests/base/crds/kubeflow.org_*.yaml")
	c.writeCertificate("tmp/k8s-webhook-server/serving-certs")
	c.write("tmp/kubeconfig", Must(os.ReadFile(c.kubeconfig)))
	c.apply(`{apiVersion: v1, kind: Namespace, metadata: {name: kubeflow}}
---
{apiVersion: v1, kind: Secret, metadata: {name: training-operator-webhook-cert, namespace: kubeflow}}
---
{apiVersion: admissionregistration.k8s.io/v1, kind: ValidatingWebhookConfiguration, metadata: {name: validator.training-operator.kubeflow.org}}`)
	process := NewProcess(c.t, "unshare", append([]string{"--map-root-user", "--mount", "sh", "-ec",
		`cd "$1"; mount --bind "$0" /tmp; shift; exec ./training-operator.v1 "$@"`, c.folder + "/tmp", setting(c.t, "OPERATORS")}, arguments...)...)
	process.Environment = []string{"KUBECONFIG=/tmp/kubeconfig", "PATH=/usr/bin:/bin"}
	process.Start()
}

func (c *cluster) submitPyTorchJob(name string, workers int, fields string) {
	c.submit("kubeflow.org/v1", "PyTorchJob", "name: "+name, fmt.Sprintf(
		"{pytorchReplicaSpecs: {Master: {replicas: 1, template: %s}, Worker: {replicas: %d, template: %[1]s}}, %[3]s}", podSpec("pytorch"), workers, fields))
}

func TestKubeflowsTrainingJobsAreGangs(t *testing.T) {
	withOperator(t, func(c *cluster) {
		c.startTrainingOperator()
		c.startAdapter()
		c.submitPyTorchJob("torch", 3, "")
		c.startsWhole("torch", 4, 4)
		for _, each := range [][4]string{
			{"TFJob", "tf", "tensorflow", "PS"}, {"XGBoostJob", "xgb", "xgboost", "Master"},
			{"PaddleJob", "paddle", "paddle", "Master"}, {"MPIJob", "mpi", "mpi", "Launcher"},
		} {
			c.submit("kubeflow.org/v1", each[0], "name: "+each[1], fmt.Sprintf(
				"{%sReplicaSpecs: {%s: {replicas: 1, template: %s}, Worker: {replicas: 2, template: %[3]s}}}", each[1], each[3], podSpec(each[2])))
			c.startsWhole(each[1], 3, 3)
		}
		c.submit("kubeflow.org/v1", "JAXJob", "name: jax", "{jaxReplicaSpecs: {Worker: {replicas: 2, template: "+podSpec("jax")+"}}}")
		c.startsWhole("jax", 2, 2)

		c.submitPyTorchJob("elastic", 5, "elasticPolicy: {minReplicas: 2, maxReplicas: 5}")
		c.create(Node("n0", 2))
		c.expectCount(6, named("elastic"), says("not fit"))
		c.create(Node("n1", 1))
		c.expectCount(3, named("elastic"), takesRoom)
		c.expectCount(1, named("elastic-master"), takesRoom)
	})
}

func TestAnOperatorThatIsSetUpForVolcanoWorksUnchanged(t *testing.T) {
	withOperator(t, func(c *cluster) {
		c.definePodGroups("scheduling.volcano.sh", "v1beta1")
		c.startTrainingOperator("--gang-scheduler-name=volcano")
		c.startAdapter("--scheduler-name=volcano")
		unnamed := strings.Replace(podSpec("pytorch"), "schedulerName: fairfill, ", "", 1)
		c.submit("kubeflow.org/v1", "PyTorchJob", "name: torch", "{pytorchReplicaSpecs: {Worker: {replicas: 3, template: "+unnamed+"}}}")
		c.startsWhole("torch", 3, 3)
		c.expectCount(3, func(pod *corev1.Pod) bool { return pod.Spec.SchedulerName == "volcano" })
	})
}
