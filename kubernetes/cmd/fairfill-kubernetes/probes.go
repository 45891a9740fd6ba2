package main

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"fairfill/kubernetes/internal/controller"
)

// probes answers the kubelet and Prometheus.
type probes struct {
	working atomic.Pointer[controller.Controller] // Nil while this replica stands by.
}

func (p *probes) serve(address string) error {
	if address == "" {
		return nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.Handler())
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", p.ready)
	server := &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute}
	slog.Info("serving probes and metrics", "http", listener.Addr().String())
	go server.Serve(listener)
	return nil
}

// ready says yes for a standby, or a rolling update could never replace the leader.
func (p *probes) ready(w http.ResponseWriter, _ *http.Request) {
	switch c := p.working.Load(); {
	case c == nil:
		fmt.Fprintln(w, "standing by")
	case c.Connected():
		fmt.Fprintln(w, "leading")
	default:
		http.Error(w, "leading, but not yet in step with Kubernetes and fairfilld", http.StatusServiceUnavailable)
	}
}
