package openid

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/secret"
	"github.com/valise-proxy/valise/proxy/internal/peek"
	"github.com/valise-proxy/valise/session"
)

// An identity is what an ID token says.
type identity struct {
	subject, sid, nonce string
	claims              string // a JSON object, without protocolClaims
}

// protocolClaims are about the token and not about its user.
var protocolClaims = []string{"iss", "aud", "azp", "exp", "iat", "nbf", "jti", "typ", "nonce", "at_hash", "c_hash", "s_hash", "sid", "session_state"}

func (s *Source) identify(ctx context.Context, p *provider, token *oauth2.Token) (identity, error) {
	raw, _ := token.Extra("id_token").(string)
	if raw == "" {
		return identity{}, errors.New("there is none")
	}
	id, err := p.verifier.Verify(ctx, raw)
	if err != nil {
		return identity{}, err
	}
	if id.Subject == "" {
		return identity{}, errors.New("it names no subject")
	}
	var claims map[string]json.RawMessage
	if err := errors.Join(s.current(id.Expiry), id.Claims(&claims)); err != nil {
		return identity{}, err
	}
	who := identity{subject: id.Subject, nonce: id.Nonce}
	_ = json.Unmarshal(claims["sid"], &who.sid) // it is optional
	for _, name := range protocolClaims {
		delete(claims, name)
	}
	kept, err := json.Marshal(claims)
	who.claims = string(kept)
	return who, err
}

func (who identity) pair(token *oauth2.Token, asked time.Time) *session.Pair {
	p := &session.Pair{
		Access: secret.Text(token.AccessToken), Refresh: secret.Text(token.RefreshToken),
		Subject: who.subject, SID: who.sid, Notes: who.claims,
	}
	claims, _ := peek.JWT(token.AccessToken)
	p.Lasts(cmp.Or(peek.Seconds(float64(token.ExpiresIn)), claims.Life(asked)), asked)
	if p.Refresh == "" {
		p.RenewAt = p.Expires
	}
	return p
}

// Refresh implements session.Source.
func (s *Source) Refresh(ctx context.Context, old *session.Pair) (*session.Pair, error) {
	if old.Refresh == "" && old.Expired(s.now()) {
		return nil, api.NoRefreshToken
	}
	if old.Refresh == "" {
		return old, nil
	}
	p, err := s.provider(ctx)
	if err != nil {
		return nil, err
	}
	ctx, asked := oidc.ClientContext(ctx, s.client), s.now()
	token, err := p.oauth.TokenSource(ctx, &oauth2.Token{RefreshToken: old.Refresh.Reveal()}).Token()
	if err != nil {
		return nil, explain(err)
	}
	// The old token is spent, so the new pair is kept even if its ID token is missing or cannot be checked.
	who, err := s.identify(ctx, p, token)
	if err != nil {
		who = identity{subject: old.Subject, claims: old.Notes}
	}
	if who.subject != old.Subject { // OpenID Connect Core, 12.2
		return nil, api.SessionInvalidated
	}
	who.sid = cmp.Or(who.sid, old.SID)
	return who.pair(token, asked), nil
}

// dexRefusal is how Dex says invalid_grant of a refresh token.
var dexRefusal = regexp.MustCompile(`^Refresh token (is invalid|expired)`)

// errWrongClient is the provider's refusal of Valise itself.
var errWrongClient = errors.New("the provider does not accept this client. Check VALISE_OIDC_CLIENT_ID and VALISE_OIDC_CLIENT_SECRET")

// explain tells a refusal from trouble, without the answer's body, which oauth2 would quote.
func explain(err error) error {
	e, answered := errors.AsType[*oauth2.RetrieveError](err)
	if !answered {
		return api.IssuerUnavailable.After(time.Second).Because(err)
	}
	status := e.Response.StatusCode
	refused := e.ErrorCode == "invalid_grant" || e.ErrorCode == "interaction_required" ||
		e.ErrorCode == "invalid_request" && dexRefusal.MatchString(e.ErrorDescription)
	if refused && status < http.StatusInternalServerError && status != http.StatusTooManyRequests {
		return api.SessionInvalidated
	}
	trouble := api.IssuerUnavailable.After(api.RetryAfter(e.Response.Header))
	if e.ErrorCode == "invalid_client" || status == http.StatusUnauthorized {
		return trouble.Because(errWrongClient)
	}
	return trouble.Because(fmt.Errorf("the token endpoint answered %d %s", status, e.ErrorCode))
}

// Describe returns what /auth/session says of p's user.
func (*Source) Describe(_ context.Context, p *session.Pair) (map[string]any, error) {
	var claims map[string]json.RawMessage
	if err := json.Unmarshal([]byte(p.Notes), &claims); err != nil {
		return nil, api.SessionInvalidated // a cookie from before the source was changed
	}
	user := map[string]any{"id": p.Subject, "email": claims["email"], "name": claims["name"], "claims": claims}
	return map[string]any{"user": user}, nil
}
