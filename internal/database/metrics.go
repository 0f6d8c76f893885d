package database

import "github.com/prometheus/client_golang/prometheus"

// Collectors returns the metrics of Calls and Failures.
func (db *DB) Collectors() []prometheus.Collector {
	counter := func(name, help string, read func() int64) prometheus.Collector {
		return prometheus.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 { return float64(read()) })
	}
	return []prometheus.Collector{
		counter("valise_database_calls_total", "Reads and writes, the poll for revocations included.", db.Calls),
		counter("valise_database_failures_total", "Reads and writes that the database failed.", db.Failures),
	}
}
