package forward

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/valise-proxy/valise/internal/origin"
	"github.com/valise-proxy/valise/proxy/internal/paths"
)

// A Target is a server behind the proxy.
type Target struct {
	URL *url.URL
	// Strip is the prefix of the browser's path that URL's own path stands for.
	Strip     string
	Transport http.RoundTripper
	// Header is added to every request.
	Header http.Header
	// IsSource marks the source of tokens, which is called as Valise and not as a page.
	IsSource bool
}

// ParseURL reads the address of a target. Its error continues a sentence that
// begins with the setting's name.
func ParseURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("is not an http or https URL")
	}
	if u.User != nil {
		return nil, errors.New("holds a user name or password. Send credentials with VALISE_AUTH_HEADERS")
	}
	return u, nil
}

// Path returns the raw path that t sees for the raw path that the browser sent.
func (t *Target) Path(raw string) string {
	rest := strings.TrimPrefix(raw, t.Strip)
	if rest == "" {
		return cmp.Or(t.URL.EscapedPath(), "/")
	}
	return t.base() + rest
}

func (t *Target) base() string { return strings.TrimSuffix(t.URL.EscapedPath(), "/") }

// aim points out at t, with the path and query of in, byte for byte.
func (t *Target) aim(out, in *url.URL) {
	raw := t.Path(paths.Raw(in))
	*out = url.URL{Scheme: t.URL.Scheme, Host: t.URL.Host, Opaque: raw, RawQuery: in.RawQuery, ForceQuery: in.ForceQuery}
	if strings.HasPrefix(raw, "//") { // as Opaque it would read as a host
		out.Opaque, out.RawPath = "", raw
		out.Path, _ = url.PathUnescape(raw)
	}
	if t.URL.RawQuery != "" {
		out.RawQuery = strings.TrimSuffix(t.URL.RawQuery+"&"+in.RawQuery, "&")
	}
}

// publicLocation turns an address on t into the one that the browser can reach.
func (t *Target) publicLocation(location string, public origin.Origin) string {
	u, err := url.Parse(location)
	internal := err == nil && strings.EqualFold(hostOf(u), hostOf(t.URL))
	if !internal && (err != nil || u.Host != "" || !strings.HasPrefix(location, "/")) {
		return location
	}
	if raw := u.EscapedPath(); paths.Under(raw, t.base()) {
		u.RawPath = cmp.Or(t.Strip+strings.TrimPrefix(raw, t.base()), "/")
		u.Path, _ = url.PathUnescape(u.RawPath)
	}
	if internal || strings.HasPrefix(u.Path, "//") {
		u.Scheme, u.Host = public.Scheme(), public.Host()
	}
	return u.String()
}

func hostOf(u *url.URL) string { return strings.TrimSuffix(strings.TrimSuffix(u.Host, ":80"), ":443") }
