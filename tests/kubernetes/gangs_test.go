package tests

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/kubernetes/internal/testpods"
)

// gangOfThree grows a gang, and then the cluster, one step short each time.
func (c *cluster) gangOfThree(name string, member Edit) {
	c.t.Helper()
	pool, before := NodeSelector("pool", name), len(c.find(takesRoom))
	c.create(Node(name+"-0", 2, "pool", name))
	c.add(2, "a", member, pool)
	c.expectCount(2, isBlocked("must start 3 pods together, and has 2"))
	c.add(1, "a", member, pool, Requests("cpu", "2"))
	c.expectCount(3, says("would not fit"))
	c.expect(before, 0)
	c.create(Node(name+"-1", 2, "pool", name))
	c.expect(before+3, 0)
}

func TestGangsFromKubernetesPodGroups(t *testing.T) {
	c := newCluster(t, "--feature-gates=GenericWorkload=true", "--runtime-config=scheduling.k8s.io/v1beta1=true")
	inGroup := func(name string) Edit {
		return func(pod *corev1.Pod) { pod.Spec.SchedulingGroup = &corev1.PodSchedulingGroup{PodGroupName: &name} }
	}
	const group = "{apiVersion: scheduling.k8s.io/v1beta1, kind: PodGroup, metadata: {name: %s, namespace: %s}, spec: {schedulingPolicy: %s}}"
	c.apply(fmt.Sprintf(group, "train", "a", "{gang: {minCount: 3}}"))
	c.startAdapter()
	c.gangOfThree("native", inGroup("train"))

	c.create(Node("spare", 1))
	c.add(2, "b", inGroup("loose"))
	c.expectCount(2, isBlocked(`the PodGroup "loose" of scheduling.k8s.io does not exist`))
	c.apply(fmt.Sprintf(group, "loose", "b", "{basic: {}}"))
	c.expect(3, 1)
	c.checkBindings()
}

func TestGangsAsCoschedulingAndVolcanoWriteThem(t *testing.T) {
	c := newCluster(t)
	c.startAdapter()
	c.gangOfThree("labels", Gang("labelled", "3"))
	c.gangOfThree("annotation", Annotation("scheduling.volcano.sh/group-min-member", "3"))

	// These APIs come while the adapter runs.
	for group, version := range map[string]string{"scheduling.x-k8s.io": "v1alpha1", "scheduling.volcano.sh": "v1beta1"} {
		c.apply(fmt.Sprintf(`
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: podgroups.%[1]s, annotations: {api-approved.kubernetes.io: unapproved}}
spec:
  group: %[1]s
  scope: Namespaced
  names: {kind: PodGroup, plural: podgroups}
  versions:
    - {name: %s, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}`, group, version))
		c.expectOutput("kubectl apply -f "+c.write("group.yaml", fmt.Appendf(nil,
			"{apiVersion: %s/%s, kind: PodGroup, metadata: {name: train, namespace: a}, spec: {minMember: 3}}", group, version)), "train")
	}
	c.gangOfThree("coscheduling", Label("scheduling.x-k8s.io/pod-group", "train"))
	c.gangOfThree("volcano", Annotation("scheduling.k8s.io/group-name", "train"))
	c.checkBindings()
}
