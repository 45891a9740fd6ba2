package fairfill_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"fairfill"
	. "fairfill/internal/testbed"
	fairfillv1 "fairfill/v1"
)

func connect(t *testing.T, options fairfill.Options) *fairfill.Client {
	client := Must(fairfill.New(options))
	t.Cleanup(func() { client.Close() })
	return client
}

func servers(count int) *fairfillv1.ApplyRequest {
	request := &fairfillv1.ApplyRequest{}
	for i := range count {
		request.Servers = append(request.Servers, &fairfillv1.Server{Name: fmt.Sprint("s", i), Capacity: map[string]string{"cpu": "1"}})
	}
	return request
}

func TestListsHaveEveryPage(t *testing.T) {
	client := connect(t, fairfill.Options{Address: StartService(t).Address})
	request := servers(1500)
	request.Frameworks = []*fairfillv1.Framework{{Name: "f", Demand: map[string]string{"cpu": "1"}, MaxTasks: proto.Int64(1200)}}
	request.Allocate = true
	revision := Must(client.Apply(t.Context(), request)).Revision
	all, tasks := Must(client.AllServers(t.Context())), Must(client.AllTasks(t.Context(), "f"))
	if len(all.Items) != 1500 || len(tasks.Items) != 1200 || tasks.Revision != revision {
		t.Errorf("%d servers and %d tasks at revision %d of %d", len(all.Items), len(tasks.Items), tasks.Revision, revision)
	}
}

func TestACallPassesADeadReplicaAndWaitsOutARestart(t *testing.T) {
	service := StartService(t)
	client := connect(t, fairfill.Options{Address: FreeAddress() + ", " + service.Address})
	Must(client.Apply(t.Context(), servers(1)))
	service.Crash(false)
	if counts := Must(client.Apply(t.Context(), servers(2))).Servers; counts.Created != 1 || counts.Unchanged != 1 {
		t.Errorf("after the restart: %v", counts)
	}
}

func TestARequestThatIsSentAgainIsANewWriteUnlessItHasAnID(t *testing.T) {
	service := StartService(t, "--log-level", "info")
	client := connect(t, fairfill.Options{Address: service.Address})
	request := servers(1)
	Must(client.Apply(t.Context(), request))
	if Must(client.Apply(t.Context(), request)).Servers.Unchanged != 1 || request.RequestId != "" {
		t.Error("the first call's id was used again")
	}
	request = servers(2)
	request.RequestId = "mine"
	if first := Must(client.Apply(t.Context(), request)); !proto.Equal(first, Must(client.Apply(t.Context(), request))) {
		t.Error("the caller's id was replaced")
	}
	service.Stop(syscall.SIGTERM)
	if log := service.Output(); !regexp.MustCompile(`"request_id":"[A-Z2-7]{26}"`).MatchString(log) {
		t.Errorf("no write had an id from the client:\n%s", log)
	}
}

func TestErrorsComeAtOnceWithTheirDetail(t *testing.T) {
	const token = "a-token-of-more-than-enough-length"
	tokens := filepath.Join(t.TempDir(), "tokens.csv")
	if err := os.WriteFile(tokens, []byte(token+",admin,ops\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	address := StartService(t, "--tokens", tokens).Address
	request := &fairfillv1.GetServerRequest{Name: "none"}
	if _, err := connect(t, fairfill.Options{Address: address}).GetServer(t.Context(), request); status.Code(err) != codes.Unauthenticated {
		t.Errorf("without a token: %v", err)
	}
	_, err := connect(t, fairfill.Options{Address: address, Token: token}).GetServer(t.Context(), request)
	if detail := fairfill.DetailOf(err); detail != (fairfill.Detail{Reason: "SERVER_NOT_FOUND", Field: "name", Value: "none"}) {
		t.Errorf("%v has the detail %v", err, detail)
	}
}

func TestRetriesEndAtTheTimeout(t *testing.T) {
	client := connect(t, fairfill.Options{Address: FreeAddress(), Timeout: 200 * time.Millisecond})
	_, err := client.GetSummary(t.Context(), &fairfillv1.GetSummaryRequest{})
	if code := status.Code(err); code != codes.Unavailable && code != codes.DeadlineExceeded {
		t.Error(err)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for cause, options := range map[string]fairfill.Options{
		`not "http://a:1"`:   {Address: "http://a:1"},
		`not ""`:             {Address: "127.0.0.1:1,"},
		"token":              {Token: "two words"},
		"timeout":            {Timeout: -1},
		"TLS authorities":    {TLSCAPEM: []byte("x")},
		"client certificate": {TLSKeyPEM: []byte("x")},
	} {
		if _, err := fairfill.New(options); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("expected %s, got %v", cause, err)
		}
	}
}
