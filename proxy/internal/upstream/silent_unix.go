//go:build unix

package upstream

import (
	"cmp"
	"net"
	"syscall"
)

const canPeek = true

// ifSilent calls send if the socket is open and has nothing to read, and then
// waits until it has. The look before spares the read that would find nothing after.
func ifSilent(socket *net.TCPConn, send func() error) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var looked bool
	var failure error
	err = raw.Read(func(fd uintptr) (done bool) {
		if looked {
			return true
		}
		looked, failure = true, errNotSilent
		if _, err := syscall.Read(int(fd), make([]byte, 1)); err == syscall.EAGAIN {
			failure = send()
		}
		return failure != nil
	})
	return cmp.Or(failure, err)
}
