package translate

// The pods of a distributed job are a gang without any PodGroup, since their owner says how many
// there will be. Some controllers create a part of the pods only once others run, and to wait for
// those would be a deadlock. So a job has stages, each of which is a gang of its own. Nor does a gang
// wait for pods that go to another scheduler, that are exempt, or that have ended for good.

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

const (
	gangAnnotation = "fairfill/gang"

	jobSetRoleLabel           = "jobset.sigs.k8s.io/replicatedjob-name"
	jobSetExclusiveAnnotation = "alpha.jobset.sigs.k8s.io/exclusive-topology"
	jobSetSelectorAnnotation  = "alpha.jobset.sigs.k8s.io/node-selector"
	lwsSizeAnnotation         = "leaderworkerset.sigs.k8s.io/size"
	lwsExclusiveAnnotation    = "leaderworkerset.sigs.k8s.io/exclusive-topology"
	kubeflowRoleLabel         = "training.kubeflow.org/replica-type"
	mpiRoleLabel              = "training.kubeflow.org/job-role"
	rayRoleLabel              = "ray.io/group"
)

// ownerAnnotations are all those of an owner that are read.
var ownerAnnotations = []string{gangAnnotation, volcanoMinimumAnnotation, jobSetExclusiveAnnotation, jobSetSelectorAnnotation}

// OwnerKind is a kind of object whose pods can be a gang.
type OwnerKind struct {
	Name      string
	Resources []schema.GroupVersionResource // The newest version first.
	// nameIn finds the owner of a pod that it does not control directly.
	nameIn func(labels map[string]string) string
	// stageOf names the part of the job that starts together with the pod, and counts its pods.
	stageOf func(*Owner, *corev1.Pod) (string, Terms)
}

// OwnerKinds is the table of them. A pod belongs to the first that owns it.
var OwnerKinds = []*OwnerKind{
	{"LeaderWorkerSet", versionsOf("leaderworkerset.x-k8s.io", "leaderworkersets", "v1"), label("leaderworkerset.sigs.k8s.io/name"), leaderWorkerStage},
	{"JobSet", versionsOf("jobset.x-k8s.io", "jobsets", "v1alpha2"), label("jobset.sigs.k8s.io/jobset-name"), jobSetStage},
	{"MPIJob", versionsOf("kubeflow.org", "mpijobs", "v2beta1", "v1"), mpiJobName, kubeflowStage},
	{"PyTorchJob", versionsOf("kubeflow.org", "pytorchjobs", "v1"), nil, kubeflowStage},
	{"TFJob", versionsOf("kubeflow.org", "tfjobs", "v1"), nil, kubeflowStage},
	{"JAXJob", versionsOf("kubeflow.org", "jaxjobs", "v1"), nil, kubeflowStage},
	{"XGBoostJob", versionsOf("kubeflow.org", "xgboostjobs", "v1"), nil, kubeflowStage},
	{"PaddleJob", versionsOf("kubeflow.org", "paddlejobs", "v1"), nil, kubeflowStage},
	{"RayCluster", versionsOf("ray.io", "rayclusters", "v1", "v1alpha1"), nil, rayStage},
	{"Job", versionsOf("batch", "jobs", "v1"), nil, jobStage},
	// These two are gangs only by Volcano's annotation.
	{"ReplicaSet", versionsOf("apps", "replicasets", "v1"), nil, nil},
	{"StatefulSet", versionsOf("apps", "statefulsets", "v1"), nil, nil},
}

func versionsOf(group, resource string, versions ...string) (resources []schema.GroupVersionResource) {
	for _, version := range versions {
		resources = append(resources, schema.GroupVersionResource{Group: group, Version: version, Resource: resource})
	}
	return resources
}

func label(key string) func(map[string]string) string {
	return func(labels map[string]string) string { return labels[key] }
}

// mpiJobName is for the launcher, which the MPI operator runs through a Job.
func mpiJobName(labels map[string]string) string {
	if labels["training.kubeflow.org/operator-name"] != "mpi-operator" {
		return ""
	}
	return labels["training.kubeflow.org/job-name"]
}

func (k *OwnerKind) is(apiVersion, name string) bool {
	return name == k.Name && strings.HasPrefix(apiVersion, k.Resources[0].Group+"/")
}

// OwnerKey names an owner. The zero value is that of a pod with none in the table.
type OwnerKey struct {
	Kind            *OwnerKind
	Namespace, Name string
}

// OwnerKeyOf returns the owner that has the say over the pod's gang.
func OwnerKeyOf(pod *corev1.Pod) OwnerKey {
	controller := metav1.GetControllerOfNoCopy(pod)
	if controller == nil {
		return OwnerKey{}
	}
	for _, kind := range OwnerKinds {
		if kind.is(controller.APIVersion, controller.Kind) {
			return OwnerKey{kind, pod.Namespace, controller.Name}
		}
		if kind.nameIn != nil && kind.nameIn(pod.Labels) != "" {
			return OwnerKey{kind, pod.Namespace, kind.nameIn(pod.Labels)}
		}
	}
	return OwnerKey{}
}

// Owner is the little that is read of such an object.
type Owner struct {
	metav1.ObjectMeta
	Kind *OwnerKind
	spec *ownerSpec
}

// ownerSpec has the fields of all the kinds, which use no name in two senses.
type ownerSpec struct {
	jobSpec

	// JobSet's. Its startupPolicy is an object, and that of LeaderWorkerSet a word.
	ReplicatedJobs []replicatedJob
	StartupPolicy  any

	// LeaderWorkerSet's.
	LeaderWorkerTemplate struct{ LeaderTemplate, WorkerTemplate *podTemplate }

	// Kubeflow's.
	MPIReplicaSpecs, PyTorchReplicaSpecs, TFReplicaSpecs, JAXReplicaSpecs, XGBReplicaSpecs, PaddleReplicaSpecs replicaSpecs

	ElasticPolicy          struct{ MinReplicas *int }
	RunPolicy              struct{ SchedulingPolicy struct{ MinAvailable *int } }
	LauncherCreationPolicy string

	// Ray's.
	EnableInTreeAutoscaling bool
	HeadGroupSpec           struct{ Template podTemplate }
	WorkerGroupSpecs        []struct {
		GroupName               string
		Replicas, MinReplicas   int
		MaxReplicas, NumOfHosts *int
		Suspend                 bool
		Template                podTemplate
	}
}

type jobSpec struct {
	Parallelism, Completions *int32
	isRemainder              bool
}

type podTemplate struct {
	Metadata struct {
		Annotations struct {
			Gang string `json:"fairfill/gang"`
		}
	}
	Spec struct{ SchedulerName string }
}

type replicaSpecs map[string]struct {
	Replicas *int
	Template podTemplate
}

type replicatedJob struct {
	Name      string
	Replicas  *int
	DependsOn []struct{ Name, Status string }
	Template  struct {
		Metadata struct{ Annotations map[string]string }
		Spec     struct {
			jobSpec
			Template podTemplate
		}
	}
	succeeded int // How many of its Jobs have.
}

// role is the pods of one template.
type role struct {
	count    int
	template podTemplate
}

// ReadOwner returns nil for an object of a kind that is not in the table.
func ReadOwner(object metav1.Object) *Owner {
	owner := &Owner{}
	var apiVersion, kind string
	switch object := object.(type) {
	case *appsv1.ReplicaSet:
		apiVersion, kind = "apps/v1", "ReplicaSet"
	case *appsv1.StatefulSet:
		apiVersion, kind = "apps/v1", "StatefulSet"
	case *batchv1.Job:
		apiVersion, kind = "batch/v1", "Job"
		owner.spec = &ownerSpec{jobSpec: remainderOf(object)}
	case *unstructured.Unstructured:
		apiVersion, kind = object.GetAPIVersion(), object.GetKind()
	}
	i := slices.IndexFunc(OwnerKinds, func(each *OwnerKind) bool { return each.is(apiVersion, kind) })
	if i < 0 {
		return nil
	}
	owner.Kind = OwnerKinds[i]
	owner.Namespace, owner.Name, owner.UID = object.GetNamespace(), object.GetName(), object.GetUID()
	owner.ResourceVersion = object.GetResourceVersion()
	for _, key := range ownerAnnotations {
		if value, isSet := object.GetAnnotations()[key]; isSet {
			metav1.SetMetaDataAnnotation(&owner.ObjectMeta, key, value)
		}
	}
	if custom, isCustom := object.(*unstructured.Unstructured); isCustom {
		// Its own schema has checked it. A field of another type than expected reads as absent.
		owner.spec = &ownerSpec{}
		readInto(owner.spec, custom.Object["spec"])
		owner.spec.noteSucceededJobs(custom.Object["status"])
	}
	return owner
}

func readInto(target, field any) {
	text, _ := json.Marshal(field)
	_ = json.Unmarshal(text, target)
}

// noteSucceededJobs reads a JobSet's status, since the pods of those Jobs go when their nodes do.
func (s *ownerSpec) noteSucceededJobs(field any) {
	var status struct {
		ReplicatedJobsStatus []struct {
			Name      string
			Succeeded int
		}
	}
	readInto(&status, field)
	for _, each := range status.ReplicatedJobsStatus {
		if i := s.indexOfJob(each.Name); i >= 0 {
			s.ReplicatedJobs[i].succeeded = each.Succeeded
		}
	}
}

func (s *ownerSpec) indexOfJob(name string) int {
	return slices.IndexFunc(s.ReplicatedJobs, func(job replicatedJob) bool { return job.Name == name })
}

// remainderOf leaves out the pods that have succeeded or failed for good, since their objects may be gone.
func remainderOf(job *batchv1.Job) jobSpec {
	if job.Spec.Completions == nil {
		return jobSpec{Parallelism: job.Spec.Parallelism}
	}
	left := *job.Spec.Completions - job.Status.Succeeded - countIndexes(valueOr(job.Status.FailedIndexes, ""))
	return jobSpec{Parallelism: new(min(valueOr(job.Spec.Parallelism, 1), left)), isRemainder: true}
}

// countIndexes takes a list such as 1,3-5.
func countIndexes(list string) (count int32) {
	for interval := range strings.SplitSeq(list, ",") {
		var first, last int32
		if numbers, _ := fmt.Sscanf(interval, "%d-%d", &first, &last); numbers > 0 {
			count += max(last-first, 0) + 1
		}
	}
	return count
}

// Key returns what OwnerKeyOf does for its pods.
func (o *Owner) Key() OwnerKey { return OwnerKey{o.Kind, o.Namespace, o.Name} }

// SaysTheSameAs reports whether the two give each pod the same gang.
func (o *Owner) SaysTheSameAs(other *Owner) bool {
	return o.UID == other.UID && reflect.DeepEqual(o.Annotations, other.Annotations) && reflect.DeepEqual(o.spec, other.spec)
}

// Owns is false for a pod of an earlier object of the same name.
func (o *Owner) Owns(pod *corev1.Pod) bool {
	controller := metav1.GetControllerOfNoCopy(pod)
	return !o.Kind.is(controller.APIVersion, controller.Kind) || controller.UID == o.UID
}

// GangOf returns the gang that the owner puts one of its pods in, if any, and what that asks for.
func (o *Owner) GangOf(pod *corev1.Pod) (Group, Terms, error) {
	group := Group{Source(o.Kind.Name), o.Namespace, o.Name}
	wish := o.wishFor(pod)
	if wish != "" && wish != "true" && wish != "false" {
		return group, Terms{}, fmt.Errorf(`%s: expected "true" or "false", not %.80q`, gangAnnotation, wish)
	}
	// That minimum is for the pods of one controller, and a JobSet's would be asked of each of its Jobs.
	if text := o.Annotations[volcanoMinimumAnnotation]; text != "" && wish != "false" && o.Kind.nameIn == nil {
		terms, err := parseMinimum(volcanoMinimumAnnotation, text)
		return volcanoGroupOfOwner(pod), terms, err
	}
	if wish == "false" || o.Kind.stageOf == nil {
		return Group{}, Terms{}, nil
	}
	stage, terms := o.Kind.stageOf(o, pod)
	// A gang is spared more than a pod is, and one pod needs none.
	if terms.Minimum < 2 {
		return Group{}, Terms{}, nil
	}
	if stage != "" {
		group.Name += "/" + stage
	}
	return group, terms, nil
}

func (o *Owner) wishFor(pod *corev1.Pod) string {
	return cmp.Or(pod.Annotations[gangAnnotation], o.Annotations[gangAnnotation])
}

func valueOr[Value any](pointer *Value, otherwise Value) Value {
	if pointer == nil {
		return otherwise
	}
	return *pointer
}

// goTogether compares the templates with each other and not with a pod, which a webhook may have changed.
func (o *Owner) goTogether(a, b podTemplate) bool {
	schedulerOf := func(t podTemplate) string { return cmp.Or(t.Spec.SchedulerName, corev1.DefaultSchedulerName) }
	isExempt := func(t podTemplate) bool {
		return cmp.Or(t.Metadata.Annotations.Gang, o.Annotations[gangAnnotation]) == "false"
	}
	return schedulerOf(a) == schedulerOf(b) && isExempt(a) == isExempt(b)
}

// countsBeside returns the counts of the roles that go together with this one, and none if there is no such role.
func (o *Owner) countsBeside(name string, roles map[string]role) map[string]int {
	own, isKnown := roles[name]
	byRole := map[string]int{}
	for other, each := range roles {
		if isKnown && o.goTogether(own.template, each.template) {
			byRole[other] = each.count
		}
	}
	return byRole
}

func termsOfRoles(byRole map[string]int) Terms {
	terms := Terms{MinimumByRole: byRole}
	for _, count := range byRole {
		terms.Minimum += count
	}
	return terms
}

func (j jobSpec) podsAtOnce() int {
	return int(min(valueOr(j.Parallelism, 1), valueOr(j.Completions, math.MaxInt32)))
}

func jobStage(o *Owner, pod *corev1.Pod) (string, Terms) {
	if o.wishFor(pod) != "true" {
		return "", Terms{}
	}
	return "", Terms{Minimum: o.spec.podsAtOnce(), IsRemainder: o.spec.isRemainder}
}

// jobSetStage puts together the replicated Jobs that wait for the same others. With an exclusive
// topology, the first pod of each Job must be bound before the others are admitted.
func jobSetStage(o *Owner, pod *corev1.Pod) (string, Terms) {
	policy, _ := o.spec.StartupPolicy.(map[string]any)
	turnOf := func(job replicatedJob) string {
		if policy["startupPolicyOrder"] == "InOrder" {
			return job.Name
		}
		var awaited []string
		for _, each := range job.DependsOn {
			awaited = append(awaited, "after-"+each.Name+"-"+each.Status)
		}
		slices.Sort(awaited)
		return strings.Join(awaited, "-")
	}
	own := o.spec.indexOfJob(pod.Labels[jobSetRoleLabel])
	if own < 0 {
		return "", Terms{}
	}
	stage, roles := turnOf(o.spec.ReplicatedJobs[own]), map[string]role{}
	follows := o.isExclusive(o.spec.ReplicatedJobs[own]) && IndexOf(pod) > 0
	for _, job := range o.spec.ReplicatedJobs {
		pods := job.Template.Spec.podsAtOnce()
		first := pods
		if o.isExclusive(job) {
			first = min(first, 1)
		}
		switch replicas := max(valueOr(job.Replicas, 1)-job.succeeded, 0); {
		case turnOf(job) != stage:
		case follows:
			roles[job.Name] = role{replicas * (pods - first), job.Template.Spec.Template}
		default:
			roles[job.Name] = role{replicas * first, job.Template.Spec.Template}
		}
	}
	if follows {
		stage = strings.TrimPrefix(stage+"/followers", "/")
	}
	return stage, termsOfRoles(o.countsBeside(pod.Labels[jobSetRoleLabel], roles))
}

func (o *Owner) isExclusive(job replicatedJob) bool {
	has := func(key string) bool { return cmp.Or(job.Template.Metadata.Annotations[key], o.Annotations[key]) != "" }
	return has(jobSetExclusiveAnnotation) && !has(jobSetSelectorAnnotation)
}

// leaderWorkerStage reads the size from the pod, since the groups differ during a rolling update.
func leaderWorkerStage(o *Owner, pod *corev1.Pod) (string, Terms) {
	size, _ := strconv.Atoi(pod.Annotations[lwsSizeAnnotation])
	group := pod.Labels["leaderworkerset.sigs.k8s.io/group-index"]
	leader, worker := o.spec.LeaderWorkerTemplate.LeaderTemplate, valueOr(o.spec.LeaderWorkerTemplate.WorkerTemplate, podTemplate{})
	switch leaderGoesFirst := o.spec.StartupPolicy == "LeaderReady" || pod.Annotations[lwsExclusiveAnnotation] != ""; {
	case !leaderGoesFirst && o.goTogether(valueOr(leader, worker), worker):
		return group, Terms{Minimum: size}
	case pod.Labels["leaderworkerset.sigs.k8s.io/worker-index"] == "0":
		return "", Terms{}
	}
	return group, Terms{Minimum: size - 1}
}

func kubeflowStage(o *Owner, pod *corev1.Pod) (string, Terms) {
	spec, roles := o.spec, map[string]role{}
	for _, specs := range []replicaSpecs{
		spec.MPIReplicaSpecs, spec.PyTorchReplicaSpecs, spec.TFReplicaSpecs, spec.JAXReplicaSpecs, spec.XGBReplicaSpecs, spec.PaddleReplicaSpecs,
	} {
		for name, each := range specs {
			roles[strings.ToLower(name)] = role{valueOr(each.Replicas, 1), each.Template}
		}
	}
	byRole := o.countsBeside(RoleOf(pod), roles)
	if least := spec.ElasticPolicy.MinReplicas; least != nil {
		byRole["worker"] = min(byRole["worker"], *least)
	}
	if spec.LauncherCreationPolicy == "WaitForWorkersReady" {
		if RoleOf(pod) == "launcher" {
			return "", Terms{}
		}
		delete(byRole, "launcher")
	}
	terms := termsOfRoles(byRole)
	// A stated minimum may do without some workers, but not without the pods that lead them.
	if stated := valueOr(spec.RunPolicy.SchedulingPolicy.MinAvailable, math.MaxInt); stated < terms.Minimum {
		delete(byRole, "worker")
		terms.Minimum = stated
	}
	return "", terms
}

// rayStage asks for the workers that the cluster is to have, or under the autoscaler for the fewest.
func rayStage(o *Owner, pod *corev1.Pod) (string, Terms) {
	roles := map[string]role{"headgroup": {1, o.spec.HeadGroupSpec.Template}}
	for _, group := range o.spec.WorkerGroupSpecs {
		replicas := group.MinReplicas
		if !o.spec.EnableInTreeAutoscaling {
			replicas = max(replicas, min(group.Replicas, valueOr(group.MaxReplicas, math.MaxInt32)))
		}
		if !group.Suspend {
			roles[group.GroupName] = role{roles[group.GroupName].count + replicas*valueOr(group.NumOfHosts, 1), group.Template}
		}
	}
	return "", termsOfRoles(o.countsBeside(RoleOf(pod), roles))
}
