package translate_test

import (
	"fmt"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"

	. "fairfill/kubernetes/internal/testpods"
	"fairfill/kubernetes/internal/translate"
)

const (
	ownTemplate     = "{spec: {schedulerName: fairfill}}"
	foreignTemplate = "{spec: {}}"
	exemptTemplate  = `{metadata: {annotations: {fairfill/gang: "false"}}, spec: {schedulerName: fairfill}}`

	jobSetKind = "apiVersion: jobset.x-k8s.io/v1alpha2, kind: JobSet"
	// jobSetSpec takes the templates of a driver and of its workers.
	jobSetSpec = `spec: {replicatedJobs: [{name: driver, template: {spec: {template: %s}}},
  {name: workers, replicas: 2, template: {spec: {parallelism: 2, template: %s}}}]}`
)

var jobSetWorker = Label("jobset.sigs.k8s.io/replicatedjob-name", "workers")

func readOwner(t *testing.T, fields string) *translate.Owner {
	object := &unstructured.Unstructured{}
	if err := yaml.Unmarshal([]byte("{"+fields+"}"), &object.Object); err != nil {
		t.Fatal(err)
	}
	object.SetName("job")
	return translate.ReadOwner(object)
}

// expectMinimum takes the count and the roles that have any, as in "3 head=1 workers=2".
func expectMinimum(t *testing.T, owner *translate.Owner, pod *corev1.Pod, expected string) {
	t.Helper()
	_, terms, err := owner.GangOf(pod)
	found := fmt.Sprint(terms.Minimum)
	for word := range strings.FieldsSeq(strings.Trim(strings.TrimPrefix(fmt.Sprint(terms.MinimumByRole), "map"), "[]")) {
		if !strings.HasSuffix(word, ":0") {
			found += " " + strings.Replace(word, ":", "=", 1)
		}
	}
	if found != expected || err != nil {
		t.Errorf("the minimum is %q, not %q; the error is %v", found, expected, err)
	}
}

func TestAGangWaitsForNoRoleThatIsAnotherSchedulersOrExempt(t *testing.T) {
	for _, each := range []struct {
		name, fields string
		worker       []Edit
		whole, apart string
	}{
		{"JobSet", jobSetKind + ", " + jobSetSpec, []Edit{jobSetWorker}, "5 driver=1 workers=4", "4 workers=4"},
		{
			"RayCluster",
			"apiVersion: ray.io/v1, kind: RayCluster, spec: {headGroupSpec: {template: %s}, workerGroupSpecs: [{groupName: gpus, replicas: 2, template: %s}]}",
			[]Edit{Label("ray.io/group", "gpus")}, "3 gpus=2 headgroup=1", "2 gpus=2",
		},
		{
			"MPIJob",
			"apiVersion: kubeflow.org/v2beta1, kind: MPIJob, spec: {runPolicy: {schedulingPolicy: {minAvailable: 3}}, mpiReplicaSpecs: {Launcher: {template: %s}, Worker: {replicas: 2, template: %s}}}",
			[]Edit{Label("training.kubeflow.org/replica-type", "worker")}, "3 launcher=1 worker=2", "2 worker=2",
		},
		{
			"LeaderWorkerSet",
			"apiVersion: leaderworkerset.x-k8s.io/v1, kind: LeaderWorkerSet, spec: {leaderWorkerTemplate: {leaderTemplate: %s, workerTemplate: %s}}",
			[]Edit{Annotation("leaderworkerset.sigs.k8s.io/size", "3"), Label("leaderworkerset.sigs.k8s.io/worker-index", "1")}, "3", "2",
		},
	} {
		t.Run(each.name, func(t *testing.T) {
			expect := func(first, workers, expected string) {
				t.Helper()
				expectMinimum(t, readOwner(t, fmt.Sprintf(each.fields, first, workers)), Pod("a", "worker", each.worker...), expected)
			}
			expect(ownTemplate, ownTemplate, each.whole)
			expect(foreignTemplate, ownTemplate, each.apart)
			expect(exemptTemplate, ownTemplate, each.apart)
			// A webhook may give all the pods their scheduler.
			expect(foreignTemplate, "{spec: {schedulerName: default-scheduler}}", each.whole)
		})
	}
}

func TestAGangWaitsForNoPodThatWillNotRunAgain(t *testing.T) {
	jobSet := jobSetKind + ", " + fmt.Sprintf(jobSetSpec, ownTemplate, ownTemplate)
	finished := readOwner(t, jobSet+", status: {replicatedJobsStatus: [{name: driver, succeeded: 1}, {name: workers, succeeded: 1, ready: 1}]}")
	expectMinimum(t, finished, Pod("a", "worker", jobSetWorker), "2 workers=2")
	if finished.SaysTheSameAs(readOwner(t, jobSet)) {
		t.Error("a Job's end goes unnoticed")
	}

	expectMinimum(t, translate.ReadOwner(&batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Name: "job"},
		Spec:       batchv1.JobSpec{Parallelism: new(int32(8)), Completions: new(int32(8))},
		Status:     batchv1.JobStatus{Succeeded: 1, FailedIndexes: new("1,3-5")},
	}), Pod("a", "worker", Annotation("fairfill/gang", "true")), "3")
}

func TestVolcanosMinimumOnAJobSetIsNotAskedOfEachOfItsJobs(t *testing.T) {
	owner := readOwner(t, jobSetKind+`, metadata: {annotations: {scheduling.volcano.sh/group-min-member: "5"}}, `+fmt.Sprintf(jobSetSpec, ownTemplate, ownTemplate))
	first, _, _ := owner.GangOf(Pod("a", "first", jobSetWorker, Owner("Job", "job-workers-0")))
	second, _, _ := owner.GangOf(Pod("a", "second", jobSetWorker, Owner("Job", "job-workers-1")))
	if first != second {
		t.Errorf("the gangs are %v and %v", first, second)
	}
}
