package server

import (
	"math"
	"net"

	"golang.org/x/sys/unix"
)

// refuseNewConnections ties l to a network interface that does not exist, so
// that the accept queue can be emptied for good. A refused connection is the one
// failure after which a proxy tries another server with any method.
func refuseNewConnections(l *net.TCPListener) {
	raw, err := l.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		// Before Linux 5.7 this takes privileges, and the stop is as on other systems.
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, math.MaxInt32)
	})
}
