package proxy

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// instrument registers the database's metrics, unless registry is nil.
func (p *Proxy) instrument(registry prometheus.Registerer) {
	factory := promauto.With(registry)
	factory.NewCounterFunc(prometheus.CounterOpts{
		Name: "valise_database_calls_total", Help: "Reads and writes, the poll for revocations included.",
	}, func() float64 { return float64(p.link.DB.Calls()) })
	factory.NewCounterFunc(prometheus.CounterOpts{
		Name: "valise_database_failures_total", Help: "Reads and writes that the database failed.",
	}, func() float64 { return float64(p.link.DB.Failures()) })
}
