package tests

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
	fairfillv1 "fairfill/v1"
)

func timeToExpectedStart(pod *corev1.Pod) time.Duration {
	_, start, _ := strings.Cut(scheduling(pod).Message, "expected start: ")
	return time.Until(Must(time.Parse(time.RFC3339, start)))
}

func TestAWaitingPodShowsItsPlaceAndStartAndAShortOneIsBackfilled(t *testing.T) {
	c := newCluster(t)
	c.restartService("--hold-back-after=1s")
	c.create(Node("n0", 4))
	c.startAdapter()
	c.create(Pod("a", "first", Requests("cpu", "2"), func(pod *corev1.Pod) { pod.Spec.ActiveDeadlineSeconds = new(int64(3600)) }))
	c.expect(1, 0)
	c.create(Pod("b", "wide", Requests("cpu", "4")))
	if wait := timeToExpectedStart(c.expectCount(1, says("; place in line: 1; expected start: "))[0]); wait < 55*time.Minute || wait > time.Hour {
		t.Errorf("it expects to wait for %v", wait)
	}
	c.expectSummary(func(s *fairfillv1.GetSummaryResponse) bool { return s.HeldBackServers == 1 })
	c.create(Pod("a", "service", Owner("ReplicaSet", "web")), Pod("a", "long", Annotation("fairfill/expected-runtime", "2h")),
		Pod("a", "short", Annotation("fairfill/expected-runtime", "10m")))
	c.expectCount(1, named("short"), takesRoom)
	c.expect(2, 0)
}

func TestRunTimesAreLearnedFromPodsThatSucceed(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 1))
	c.add(9, "a", Owner("Job", "sweep"))
	c.startAdapter()
	for range 6 {
		running := c.expectCount(1, runs)
		time.Sleep(time.Second)
		c.finish(running...)
	}
	c.expect(1, 0)
	c.add(1, "b")
	c.expectCount(1, in("b"), says("expected start: "))
}

// explainCalls returns the series of fairfilld's metrics that counts them.
func (r *release) explainCalls() string {
	authorities := x509.NewCertPool()
	authorities.AppendCertsFromPEM(r.serviceFile("tls/ca.crt"))
	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: authorities, ServerName: "localhost"}}}
	defer client.CloseIdleConnections()
	request := Must(http.NewRequest(http.MethodGet, "https://"+r.metricsAddress+"/metrics", nil))
	request.Header.Set("Authorization", "Bearer "+string(r.serviceFile("tokens/admin.token")))
	reply := Must(client.Do(request))
	defer reply.Body.Close()
	return string(regexp.MustCompile(`fairfill_rpcs_total.*"Explain".* [1-9].*`).Find(Must(io.ReadAll(reply.Body))))
}

func TestNothingIsAskedOrWrittenWhileNothingChanges(t *testing.T) {
	c := newCluster(t)
	c.restartService("--hold-back-after=off")
	c.create(Node("n0", 1))
	c.add(3, "a")
	c.startAdapter()
	waiting := c.expectCount(2, says("does not fit"))
	// One more look confirms that the writes have been made.
	time.Sleep(12 * time.Second)
	before := c.explainCalls()
	time.Sleep(12 * time.Second)
	if calls := c.explainCalls(); calls != before || calls == "" {
		t.Errorf("the calls went from %q to %q", before, calls)
	}
	if now := c.find(waits)[0]; now.ResourceVersion != waiting[0].ResourceVersion {
		t.Errorf("the pod was written again, and says %q", scheduling(now).Message)
	}
}
