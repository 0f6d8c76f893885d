package upstream

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"os"
	"sync/atomic"
	"time"
)

// errNotSilent keeps stray bytes from passing for the answer to somebody else.
var errNotSilent = errors.New("the server closed the connection, or spoke unasked")

// A conn carries one request at a time, each with no body.
type conn struct {
	socket *net.TCPConn
	host   string
	pool   *pool

	limit     io.LimitedReader // on socket: what an answer's headers may still take
	in        *bufio.Reader
	out       *bufio.Writer
	idleSince time.Time
}

func newConn(socket *net.TCPConn, host string, pool *pool) *conn {
	c := &conn{socket: socket, host: host, pool: pool, limit: io.LimitedReader{R: socket}, out: bufio.NewWriter(socket)}
	c.in = bufio.NewReader(&c.limit)
	return c
}

func (c *conn) close() { _ = c.socket.Close() }

// ask sends r. The connection goes back to the pool, or is closed, with the answer's end.
func (c *conn) ask(r *http.Request, timeout time.Duration) (*http.Response, error) {
	b := &body{conn: c, ctx: r.Context(), unwatch: context.AfterFunc(r.Context(), c.close)}
	deadline := time.Now().Add(timeout)
	c.limit.N = maxHeaderBytes
	_ = c.socket.SetDeadline(deadline) // on a closed socket, the write fails too
	res, err := c.exchange(r)
	if err != nil {
		b.end(false)
		if time.Now().After(deadline) {
			err = os.ErrDeadlineExceeded // a line that it cut short reads as malformed
		}
		return nil, cmp.Or(context.Cause(r.Context()), err)
	}
	_ = c.socket.SetDeadline(time.Time{})
	c.limit.N = math.MaxInt64
	b.content, b.reusable = res.Body, !res.Close && !r.Close
	if res.Body == http.NoBody {
		b.end(true)
	} else {
		res.Body = b
	}
	return res, nil
}

// exchange returns the final answer, and passes those before it to r's trace.
func (c *conn) exchange(r *http.Request) (*http.Response, error) {
	send := func() error {
		if err := r.Write(c.out); err != nil {
			return err
		}
		return c.out.Flush()
	}
	if err := ifSilent(c.socket, send); err != nil {
		return nil, err
	}
	for {
		res, err := http.ReadResponse(c.in, r)
		switch {
		case err != nil && c.limit.N == 0:
			return nil, errors.New("the answer's headers are over 10 MiB")
		case err != nil, res.StatusCode/100 != 1:
			return res, err
		case res.StatusCode == http.StatusSwitchingProtocols:
			return nil, errors.New("the server switched protocols unasked")
		}
		if trace := httptrace.ContextClientTrace(r.Context()); trace != nil && trace.Got1xxResponse != nil {
			if err := trace.Got1xxResponse(res.StatusCode, textproto.MIMEHeader(res.Header)); err != nil {
				return nil, err
			}
		}
	}
}

// wasDropped reports whether ask failed before any answer, because the server
// had given the connection up, as it does after its own idle time-out.
func (c *conn) wasDropped(r *http.Request, err error) bool {
	return c.limit.N == maxHeaderBytes && !errors.Is(err, os.ErrDeadlineExceeded) && r.Context().Err() == nil
}

// A body holds its connection until its end. Close may interrupt a Read.
type body struct {
	conn     *conn
	ctx      context.Context
	unwatch  func() bool
	content  io.Reader // never closed, which would read it to its end
	reusable bool
	ended    atomic.Bool
	err      error // of the last Read; content would follow a failure with io.EOF
}

func (b *body) Read(p []byte) (int, error) {
	if b.ended.Load() {
		return 0, cmp.Or(b.err, http.ErrBodyReadAfterClose)
	}
	n, err := b.content.Read(p)
	if err == nil {
		return n, nil
	}
	b.end(err == io.EOF)
	if b.err = err; err != io.EOF {
		b.err = cmp.Or(context.Cause(b.ctx), err)
	}
	return n, b.err
}

func (b *body) Close() error {
	b.end(false)
	return nil
}

// end gives up the connection. It serves again only after a whole answer with nothing behind it.
func (b *body) end(whole bool) {
	if b.ended.Swap(true) {
		return
	}
	c := b.conn
	if kept := b.unwatch() && whole && b.reusable && c.in.Buffered() == 0 && c.pool.put(c); !kept {
		c.close()
	}
}
