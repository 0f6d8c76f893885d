//go:build !unix

package upstream

import "net"

// Here only a goroutine can watch an idle socket, so http.Transport carries every request.
const canPeek = false

func ifSilent(*net.TCPConn, func() error) error { return errNotSilent }
