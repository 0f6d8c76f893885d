package forward

import (
	"maps"
	"net/http"
	"net/http/httputil"
	"strings"

	"github.com/valise-proxy/valise/internal/origin"
	"github.com/valise-proxy/valise/internal/visitor"
)

const requestID = "X-Request-Id"

// rewrite makes the request that the target gets.
func (x *exchange) rewrite(r *httputil.ProxyRequest) {
	x.To.aim(r.Out.URL, r.In.URL)
	r.Out.Host = ""
	h := r.Out.Header
	x.stateOrigin(h)
	x.withholdCookies(h)
	if x.To.IsSource {
		for _, name := range []string{"Origin", "Referer", "Accept-Encoding", "Range", "Upgrade", "Connection", "Valise-Transport"} {
			delete(h, name)
		}
	}
	maps.Copy(h, x.To.Header)
	if x.Bearer != "" {
		h.Set("Authorization", "Bearer "+x.Bearer)
	}
}

// stateOrigin says who is asking and at which address, in place of whatever the
// client claimed. ReverseProxy has removed Forwarded and the three set here.
func (x *exchange) stateOrigin(h http.Header) {
	for name := range h {
		if name != requestID && isForwarding(name) && (strings.Contains(name, "_") || !x.Proxies.Trusts(visitor.Peer(x.in))) {
			delete(h, name)
		}
	}
	if addr := visitor.From(x.in.Context()); addr.IsValid() {
		h["X-Forwarded-For"] = []string{addr.String()}
	}
	if id := x.in.Header[requestID]; id != nil {
		h[requestID] = id // even if Connection lists it
	}
	h["X-Forwarded-Host"], h["X-Forwarded-Proto"] = x.host, x.proto
}

// isForwarding recognizes the headers by which proxies speak to servers, also
// with the underscores that CGI and WSGI take for hyphens.
func isForwarding(name string) bool {
	if !strings.HasPrefix(name, "X") {
		return false
	}
	name = strings.ReplaceAll(strings.ToLower(name), "_", "-")
	return strings.HasPrefix(name, "x-forwarded") || name == "x-real-ip" || name == "x-request-id" || name == "x-original-url" || name == "x-rewrite-url"
}

// withholdCookies removes ours, and leaves the others as they were sent.
func (x *exchange) withholdCookies(h http.Header) {
	var kept []string
	for cookie := range origin.Cookies(h) {
		if !x.isWithheld(cookie) {
			kept = append(kept, cookie)
		}
	}
	delete(h, "Cookie")
	if kept != nil {
		h.Set("Cookie", strings.Join(kept, "; "))
	}
}

// isWithheld reports whether a "name=value" is a cookie that the target may neither
// see nor set. A source may be Valise's issuer, which has sign-in cookies of its own.
func (x *exchange) isWithheld(cookie string) bool {
	name, _, _ := strings.Cut(cookie, "=")
	name = strings.TrimSpace(name)
	if x.To.IsSource && !strings.HasSuffix(name, "valise") && !strings.HasSuffix(name, "valise-refresh") {
		return false
	}
	return origin.IsOurCookie(name)
}
