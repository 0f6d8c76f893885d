package limits

import (
	"fmt"
	"os"
	"regexp"

	"golang.org/x/sys/unix"
)

const memoryCap = 400 << 20

var highWater = regexp.MustCompile(`VmHWM:\s*(.*)`)

// capMemory makes a Go program crash once its heap has outgrown memoryCap.
func capMemory(pid int) error {
	return unix.Prlimit(pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: memoryCap, Max: memoryCap}, nil)
}

func peakMemory(pid int) string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // a process that has ended has none
	if match := highWater.FindSubmatch(status); match != nil {
		return string(match[1])
	}
	return "unknown"
}
