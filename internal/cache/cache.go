// Package cache makes maps that stay within a bound by forgetting.
package cache

import "github.com/maypok86/otter/v2"

// A Cache is safe for concurrent use. It is an interface because Go compiles all
// of otter anew, for seconds, in each package that can reach a field of its type.
type Cache[K comparable, V any] interface {
	GetIfPresent(K) (V, bool)
	Set(K, V) (V, bool)
	Invalidate(K) (V, bool)
	Compute(K, func(old V, found bool) (V, otter.ComputeOp)) (V, bool)
}

// OfCount returns a cache of at most so many entries.
func OfCount[K comparable, V any](most int) Cache[K, V] {
	return otter.Must(&otter.Options[K, V]{MaximumSize: most})
}

// OfBytes returns a cache whose entries weigh at most so much together.
func OfBytes[K comparable, V any](most uint64, weigh func(V) uint32) Cache[K, V] {
	return otter.Must(&otter.Options[K, V]{MaximumWeight: most, Weigher: func(_ K, v V) uint32 { return weigh(v) }})
}

// Update stores what change makes of an entry, or of the zero value, in one step, and returns it.
func Update[K comparable, V any](c Cache[K, V], key K, change func(V) V) V {
	updated, _ := c.Compute(key, func(old V, _ bool) (V, otter.ComputeOp) { return change(old), otter.WriteOp })
	return updated
}
