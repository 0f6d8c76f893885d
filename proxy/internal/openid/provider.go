// Package openid is the source for an OpenID provider: a confidential client
// that uses the code flow with PKCE.
package openid

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/capped"
	"github.com/valise-proxy/valise/internal/keyring"
	"github.com/valise-proxy/valise/internal/origin"
	"github.com/valise-proxy/valise/internal/secret"
	"github.com/valise-proxy/valise/proxy/internal/forward"
	"github.com/valise-proxy/valise/proxy/internal/upstream"
	"github.com/valise-proxy/valise/session"
)

const (
	callLimit      = 30 * time.Second
	discoveryLimit = 5 * time.Second
	// clockLeeway is generous, since nonce and jti are what stop a replay.
	clockLeeway = 10 * time.Minute
)

// Config is proxy.OIDC, which describes it.
type Config struct {
	Issuer       string
	ClientID     string
	ClientSecret secret.Text
	Scopes       []string
	Params       url.Values
}

// A Source is this app's client at one provider.
type Source struct {
	cfg    Config
	public origin.Origin
	box    *keyring.Box
	client *http.Client
	log    *slog.Logger
	now    func() time.Time

	discovering singleflight.Group
	discovered  atomic.Pointer[provider]
}

// A provider is what discovery has found.
type provider struct {
	oauth    oauth2.Config
	verifier *oidc.IDTokenVerifier

	Keys        string   `json:"jwks_uri"`
	BackChannel bool     `json:"backchannel_logout_supported"`
	Revocation  string   `json:"revocation_endpoint"`
	EndSession  string   `json:"end_session_endpoint"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
	SendsIssuer bool     `json:"authorization_response_iss_parameter_supported"`
}

// New returns the source. It does not call the provider, which may be down.
func New(cfg Config, public origin.Origin, keys *keyring.Ring, log *slog.Logger, now func() time.Time) (*Source, error) {
	if _, err := forward.ParseURL(cfg.Issuer); err != nil {
		return nil, fmt.Errorf("VALISE_OIDC_ISSUER %w", err)
	}
	if cfg.ClientID == "" || cfg.ClientSecret == "" {
		return nil, errors.New("VALISE_OIDC_CLIENT_ID and VALISE_OIDC_CLIENT_SECRET are both required")
	}
	if len(cfg.Scopes) == 0 {
		cfg.Scopes = []string{"email", "profile"}
	}
	if !slices.Contains(cfg.Scopes, oidc.ScopeOpenID) {
		cfg.Scopes = append([]string{oidc.ScopeOpenID}, cfg.Scopes...)
	}
	transport := upstream.General(callLimit)
	transport.Proxy = http.ProxyFromEnvironment
	client := &http.Client{
		Transport: capped.Transport{Base: transport}, Timeout: callLimit,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Source{cfg: cfg, public: public, box: keys.Box("openid state"), client: client, log: log, now: now}, nil
}

// Close drops idle connections.
func (s *Source) Close() { s.client.CloseIdleConnections() }

// Standing implements session.Source. A provider tells only at a refresh or by back-channel logout.
func (*Source) Standing(*session.Pair) error { return nil }

// provider discovers the provider at first need, and again for as long as that fails.
func (s *Source) provider(ctx context.Context) (*provider, error) {
	if p := s.discovered.Load(); p != nil {
		return p, nil
	}
	_, err, _ := s.discovering.Do("", func() (any, error) { return nil, s.discover(context.WithoutCancel(ctx)) })
	if err != nil {
		return nil, api.IssuerUnavailable.After(time.Second).Because(fmt.Errorf("discovery at VALISE_OIDC_ISSUER: %w", err))
	}
	return s.discovered.Load(), nil
}

func (s *Source) discover(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(oidc.ClientContext(ctx, s.client), discoveryLimit)
	defer cancel()
	found, err := oidc.NewProvider(ctx, s.cfg.Issuer)
	if mismatch, ok := errors.AsType[*oidc.IssuerMismatchError](err); ok {
		return fmt.Errorf("the provider calls itself %q, and the setting must be spelt just so", mismatch.Discovered)
	}
	if err != nil {
		return fmt.Errorf("%.200s", strings.Join(strings.Fields(err.Error()), " ")) // it may quote a whole page
	}
	var p provider
	if err := found.Claims(&p); err != nil {
		return err
	}
	// Left to detect the style, oauth2 sends a failed request twice, which is a reuse.
	endpoint := found.Endpoint()
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	if slices.Contains(p.AuthMethods, "client_secret_post") && !slices.Contains(p.AuthMethods, "client_secret_basic") {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	p.oauth = oauth2.Config{
		ClientID: s.cfg.ClientID, ClientSecret: s.cfg.ClientSecret.Reveal(),
		Endpoint: endpoint, RedirectURL: string(s.public) + "/auth/callback", Scopes: s.cfg.Scopes,
	}
	p.verifier = found.Verifier(&oidc.Config{ClientID: s.cfg.ClientID, SkipExpiryCheck: true}) // see current
	s.discovered.Store(&p)
	return nil
}

// current checks a token's expiry, with leeway for the provider's clock.
func (s *Source) current(expiry time.Time) error {
	if s.now().After(expiry.Add(clockLeeway)) {
		return errors.New("the token has expired, or the provider's clock is over ten minutes off")
	}
	return nil
}
