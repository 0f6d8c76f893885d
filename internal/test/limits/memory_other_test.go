//go:build !linux

package limits

func capMemory(int) error { return nil }

func peakMemory(int) string { return "unknown" }
