package tests

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	. "fairfill/internal/testbed"
	. "fairfill/kubernetes/internal/testpods"
)

// leaseProxy stands before the API server, and can leave a request for the Lease without an answer.
type leaseProxy struct {
	swallowsNext atomic.Bool
	passed       atomic.Int64
}

// startLeaseProxy comes between the API server and the adapters that are started from now on.
func (p *controlPlane) startLeaseProxy() *leaseProxy {
	authorities := x509.NewCertPool()
	authorities.AppendCertsFromPEM(p.certificate)
	forward := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "https", Host: p.address})
	forward.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: authorities}}
	proxy := &leaseProxy{}
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/leases") {
			if proxy.swallowsNext.Swap(false) {
				io.Copy(io.Discard, r.Body) // Only then does the server notice that the client gives up.
				<-r.Context().Done()
				return
			}
			proxy.passed.Add(1)
		}
		forward.ServeHTTP(w, r)
	}))
	p.t.Cleanup(server.Close)
	p.address = server.Listener.Addr().String()
	p.certificate = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	return proxy
}

func TestALeaseRequestThatHangsCostsNeitherTheElectionNorTheLead(t *testing.T) {
	c := newCluster(t)
	c.create(Node("n0", 1))
	c.add(1, "a")
	proxy := c.startLeaseProxy()
	proxy.swallowsNext.Store(true)
	adapter := c.startAdapter()
	c.expect(1, 0)

	proxy.swallowsNext.Store(true)
	enough := proxy.passed.Load() + 4
	Eventually(t, func() error {
		if passed := proxy.passed.Load(); passed < enough {
			return fmt.Errorf("only %d requests for the Lease have come", passed)
		}
		return nil
	})
	if proxy.swallowsNext.Load() || strings.Contains(adapter.Output(), "no longer leading") {
		t.Error("it did not keep the lead through a renewal that hung")
	}
}
