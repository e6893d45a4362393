package agent

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/routescout/routescout/internal/insight"
	"github.com/routescout/routescout/internal/tables"
)

// metrics has no label whose values grow with the prefixes. It is safe for concurrent use.
type metrics struct {
	registry *prometheus.Registry
	tick     prometheus.Histogram
	shifts   *prometheus.CounterVec
	health   atomic.Pointer[tables.Health]
	// status is nil until the control loop has taken a step.
	status atomic.Pointer[insight.Status]
}

func newMetrics() *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	m.health.Store(&tables.Health{})
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(m.registry)
	m.tick = with.NewHistogram(prometheus.HistogramOpts{
		Name: "routescout_tick_duration_seconds", Help: "Time to read the switch, decide and write.",
		Buckets: prometheus.ExponentialBuckets(0.001, 2, 14),
	})
	m.shifts = with.NewCounterVec(prometheus.CounterOpts{
		Name: "routescout_shifts_total", Help: "Moves of a share of a prefix's flows between two next hops.",
	}, []string{"reason"})
	for skip := range tables.NumSkips {
		with.NewCounterFunc(prometheus.CounterOpts{
			Name: "routescout_monitor_skipped_packets_total", Help: "Packets that the switch's monitors passed over.",
			ConstLabels: prometheus.Labels{"reason": skip.String()},
		}, func() float64 { return float64(m.health.Load()[skip]) })
	}
	return m
}
