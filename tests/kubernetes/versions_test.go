package tests

import (
	"strings"
	"testing"

	. "fairfill/kubernetes/internal/testpods"
)

func TestItWorksWithTheOldestAPIsThatTheServerCanEmulate(t *testing.T) {
	c := newClusterWithControllers(t, "--emulated-version=1.34")
	c.defineDevices()
	c.addGPUs(Node("n0", 9, "zone", "x"), 1, "")
	c.add(2, "b", DeviceTemplate("one"))
	c.playProvisioner(provisionsAnywhere)
	c.add(1, "a", scratch("zonal", "1Gi"))
	c.job("a", "train", 2, Annotation("fairfill/gang", "true"))
	c.startAdapter()
	c.expect(3, 1)
	c.checkClaims()
}

func TestItStartsWhereDRAHasOnlyAnOlderVersionAndNoQueueIsDefined(t *testing.T) {
	c := newCluster(t, "--runtime-config=resource.k8s.io/v1=false,resource.k8s.io/v1beta2=true")
	c.run("kubectl delete crd queues.fairfill.io")
	c.create(Node("n0", 9))
	c.add(1, "a")
	c.add(1, "b", DeviceClaim("card"))
	c.startAdapter()
	c.expect(1, 0)
	c.expectCount(1, isBlocked("does not exist in resource.k8s.io/v1"))
}

func TestWithoutItsFeaturesItNeedsNoneOfTheirRights(t *testing.T) {
	c := newClusterWithControllers(t)
	c.run(helmUpgrade + "--set kubernetes.enabled=true --set 'kubernetes.schedulerNames={volcano,fairfill}' " +
		"--set 'kubernetes.disable={volume-binding,dra,owner-gangs,podgroup-status,queue-objects}'")
	c.create(Node("n0", 2, "zone", "x"))
	c.playProvisioner(provisionsAnywhere)
	c.add(1, "b", scratch("zonal", "1Gi"))
	c.add(1, "b", DeviceClaim("card"))
	c.job("a", "train", 3, Annotation("fairfill/gang", "true"), scheduledBy("volcano"))
	c.add(1, "b", scheduledBy("other"))
	adapter := c.startAdapter()
	c.expect(2, 0)
	c.expectCount(1, isBlocked("its feature dra is disabled"))
	c.expectCount(1, isBlocked(`knows no storageClass "zonal"`))
	if log := adapter.Output(); strings.Contains(log, "forbidden") {
		t.Errorf("it asked for what it may not have:\n%s", log)
	}
	rights := c.run("kubectl auth can-i --list --as system:serviceaccount:fairfill:fairfill-kubernetes -n a")
	for _, resource := range []string{"resource.k8s.io", "storageclasses", "jobs", "queues", "update"} {
		if strings.Contains(rights, resource) {
			t.Errorf("it has rights with %s:\n%s", resource, rights)
		}
	}
}
