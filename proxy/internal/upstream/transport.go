// Package upstream holds the connections to the servers behind the proxy.
//
// An http.Transport gives each connection a reading and a writing goroutine, so
// that a body can go up while the answer comes down. Handing a request between
// them costs more than all of authentication. A plain GET or HEAD has no use for
// them, so it is written and its answer read, by net/http, on the caller's own.
package upstream

import (
	"cmp"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
)

const (
	maxIdlePerHost = 1024
	// Node, uvicorn and Apache close an idle connection after five seconds,
	// and a POST that crosses with that cannot be sent again.
	idleTimeout    = 4 * time.Second
	connectTimeout = 10 * time.Second
	maxHeaderBytes = 10 << 20
)

// A Transport is an http.RoundTripper that pools its connections.
type Transport struct {
	general *http.Transport
	pool    pool
}

// NewTransport returns a Transport that waits so long for an answer's headers.
func NewTransport(timeout time.Duration) *Transport { return &Transport{general: General(timeout)} }

// General returns the transport for all other requests, and for callers in no hurry.
func General(timeout time.Duration) *http.Transport {
	return &http.Transport{
		DialContext:            (&net.Dialer{Timeout: min(timeout, connectTimeout)}).DialContext,
		TLSHandshakeTimeout:    min(timeout, connectTimeout),
		ResponseHeaderTimeout:  timeout,
		ExpectContinueTimeout:  time.Second,
		ForceAttemptHTTP2:      true,
		DisableCompression:     true,
		MaxIdleConnsPerHost:    maxIdlePerHost,
		MaxResponseHeaderBytes: maxHeaderBytes,
		IdleConnTimeout:        idleTimeout,
	}
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if !isPlainRead(r) || needsCare(r) {
		return t.general.RoundTrip(r)
	}
	if c := t.pool.take(r.URL.Host); c != nil {
		res, err := c.ask(r, t.general.ResponseHeaderTimeout)
		if err == nil || !c.wasDropped(r, err) {
			return res, err
		}
	}
	socket, err := t.general.DialContext(r.Context(), "tcp", net.JoinHostPort(r.URL.Hostname(), cmp.Or(r.URL.Port(), "80")))
	if err != nil {
		return nil, err
	}
	return newConn(socket.(*net.TCPConn), r.URL.Host, &t.pool).ask(r, t.general.ResponseHeaderTimeout)
}

// isPlainRead reports whether r is over before its answer begins, and may be sent twice.
func isPlainRead(r *http.Request) bool {
	return canPeek && r.URL.Scheme == "http" && (r.Method == http.MethodGet || r.Method == http.MethodHead) &&
		r.Body == nil && r.Header["Upgrade"] == nil
}

// needsCare reports whether http.Transport would refuse r, or spell its host in
// Punycode. Request.Write alone would send it.
func needsCare(r *http.Request) bool {
	for _, values := range r.Header {
		if slices.ContainsFunc(values, hasControl) {
			return true
		}
	}
	return r.Context().Err() != nil || strings.ContainsFunc(r.URL.Host, func(c rune) bool { return c > unicode.MaxASCII })
}

func hasControl(value string) bool {
	for _, b := range []byte(value) {
		if b < ' ' && b != '\t' || b == 0x7f {
			return true
		}
	}
	return false
}

// CloseIdleConnections closes the connections that no request is using.
func (t *Transport) CloseIdleConnections() {
	t.general.CloseIdleConnections()
	t.pool.closeIdle(0)
}
