package openid

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/checklist"
)

// Check tries all of a sign-in that needs no person: discovery, the keys, the
// authorization request and the client's credentials.
func (s *Source) Check(ctx context.Context, list *checklist.List, hasAccount bool) {
	p, err := s.provider(ctx)
	if list.Failed("source", err) {
		return
	}
	list.OK("source", "the OpenID provider %s", s.cfg.Issuer)
	s.checkKeys(ctx, list, p)
	s.checkAuthorize(ctx, list, p)
	s.checkClient(ctx, list, p)
	if hasAccount {
		list.Note("sign-in", "the account was not used, since only the provider's own page takes a password. Open %s/auth/login", s.public)
	}
	if p.Revocation == "" {
		list.Note("sign-out", "the provider has no revocation endpoint, so its tokens stay valid there, unused")
	}
	if p.EndSession != "" {
		list.Note("sign-out", "register %s/ as the post-logout redirect URI", s.public)
	}
	if p.BackChannel {
		list.Note("sign-out", "register %s/auth/backchannel-logout as the back-channel logout URI", s.public)
	}
}

func (s *Source) checkKeys(ctx context.Context, list *checklist.List, p *provider) {
	res, err := s.get(ctx, p.Keys)
	if list.Failed("keys", err) {
		return
	}
	defer res.Body.Close()
	var set struct{ Keys []json.RawMessage }
	if json.NewDecoder(res.Body).Decode(&set) != nil || len(set.Keys) == 0 {
		list.Fault("keys", "%s answers %d with no keys", p.Keys, res.StatusCode)
		return
	}
	list.OK("keys", "%d at %s", len(set.Keys), p.Keys)
}

func (s *Source) checkAuthorize(ctx context.Context, list *checklist.List, p *provider) {
	res, err := s.get(ctx, s.authorizeURL(p, transaction{Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}))
	if list.Failed("redirect", err) {
		return
	}
	defer res.Body.Close()
	switch back, err := res.Location(); {
	case res.StatusCode >= http.StatusBadRequest:
		list.Fault("redirect", "the provider answers %d to a sign-in. Register %s as a redirect URI of VALISE_OIDC_CLIENT_ID", res.StatusCode, p.oauth.RedirectURL)
	case err == nil && strings.HasPrefix(back.String(), p.oauth.RedirectURL) && back.Query().Has("error"):
		list.Fault("redirect", "the provider refuses a sign-in with %q, %q. Check VALISE_OIDC_SCOPES and VALISE_OIDC_PARAMS",
			back.Query().Get("error"), back.Query().Get("error_description"))
	default:
		list.OK("redirect", "the provider begins a sign-in for %s", p.oauth.RedirectURL)
	}
}

// checkClient offers a code that cannot exist. Only a provider that has accepted the client goes on to refuse that.
func (s *Source) checkClient(ctx context.Context, list *checklist.List, p *provider) {
	_, err := p.oauth.Exchange(oidc.ClientContext(ctx, s.client), rand.Text(), oauth2.VerifierOption(oauth2.GenerateVerifier()))
	if err == nil {
		list.Fault("client", "the provider gives tokens for a code that it never issued")
	} else if err = explain(err); errors.Is(err, api.SessionInvalidated) {
		list.OK("client", "the provider has no objection to its id and secret")
	} else {
		list.Failed("client", err)
	}
}

func (s *Source) get(ctx context.Context, address string) (*http.Response, error) {
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	return s.client.Do(r)
}
