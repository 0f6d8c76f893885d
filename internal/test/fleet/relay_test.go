//go:build linux

package fleet

import (
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
)

// A relay is the network between a process and PostgreSQL.
type relay struct {
	url string
	// While it is severed, bytes vanish. A connection that has lost one stays open, and silent for good.
	severed atomic.Bool
	// The connections up to the number forgotten are silent too, as behind a firewall that has lost its state.
	opened, forgotten atomic.Int64
}

func newRelay(t *testing.T, database string) *relay {
	u, err := url.Parse(database)
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	server := u.Host
	u.Host = listener.Addr().String()
	r := &relay{url: u.String()}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go r.carry(t, near, server)
		}
	}()
	return r
}

func (r *relay) carry(t *testing.T, near net.Conn, server string) {
	defer near.Close()
	far, err := net.Dial("tcp", server)
	if err != nil {
		return
	}
	defer far.Close()
	var dead atomic.Bool
	number := r.opened.Add(1)
	cut := func() bool { return r.severed.Load() || number <= r.forgotten.Load() }
	var copying sync.WaitGroup
	for from, to := range map[net.Conn]net.Conn{near: far, far: near} {
		copying.Go(func() {
			io.Copy(lossy{to, cut, &dead}, from)
			if dead.Load() { // nor does either end learn that the other has closed
				<-t.Context().Done()
			}
			to.Close()
		})
	}
	copying.Wait()
}

type lossy struct {
	to   io.Writer
	cut  func() bool
	dead *atomic.Bool
}

func (l lossy) Write(data []byte) (int, error) {
	if l.cut() || l.dead.Load() {
		l.dead.Store(true)
		return len(data), nil
	}
	return l.to.Write(data)
}
