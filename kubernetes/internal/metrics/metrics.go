// Package metrics holds the adapter's Prometheus series.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

const prefix = "fairfill_kubernetes_"

// The series, in Prometheus' default registry.
var (
	Leader         = gauge("leader", "Whether this replica does the work.")
	Connected      = gauge("connected", "Whether this replica leads and is in step with fairfilld.")
	WaitingPods    = gauge("waiting_pods", "Pods that wait for a node.")
	Bindings       = byResult("bindings_total", "Bindings, by how they ended.")
	Evictions      = byResult("evictions_total", "Evictions, by how they ended.")
	ReturnedGrants = promauto.NewCounter(prometheus.CounterOpts{
		Name: prefix + "returned_grants_total", Help: "Granted tasks that no waiting pod could use."})
	RoundDuration = promauto.NewHistogram(prometheus.HistogramOpts{
		Name: prefix + "round_duration_seconds", Help: "Time to bring fairfilld up to date with one batch of changes."})
)

// Results counts requests to the API server.
type Results struct{ done, failed prometheus.Counter }

// Count counts one request.
func (r Results) Count(err error) {
	if err == nil {
		r.done.Inc()
	} else {
		r.failed.Inc()
	}
}

func gauge(name, help string) prometheus.Gauge {
	return promauto.NewGauge(prometheus.GaugeOpts{Name: prefix + name, Help: help})
}

func byResult(name, help string) Results {
	counters := promauto.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, []string{"result"})
	return Results{counters.WithLabelValues("done"), counters.WithLabelValues("failed")}
}
