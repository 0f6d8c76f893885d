// Package limits tries the binary's limits of size and rate at ten times their value.
// On Linux it has a memory cap meanwhile, and "go test -v" shows its peak.
package limits
