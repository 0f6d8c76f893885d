package session

import (
	"context"
	"time"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/secret"
)

// A Pair is what a source gave at a sign-in or a refresh.
type Pair struct {
	Access, Refresh secret.Text
	// RenewAt and Expires are zero where the access token's life is unknown.
	RenewAt, Expires time.Time
	// Family and TokenID are the fid and jti of the bundled issuer.
	Family, TokenID string
	// Subject and SID are the sub and sid of an OpenID provider.
	Subject, SID string
	// Notes is whatever else the source wants back.
	Notes string
}

// Lasts sets the life of the access token. It is counted on our clock, from
// when the token was asked for, so the issuer's clock does not matter.
func (p *Pair) Lasts(life time.Duration, from time.Time) {
	if life > 0 {
		p.Expires = from.Add(life)
		// A JWT's expiry is rounded down, so it may come up to a second early.
		p.RenewAt = p.Expires.Add(-max(min(life/3, 5*time.Minute), min(life/2, time.Second)))
	}
}

// Expired reports whether the access token is known to have run out.
func (p *Pair) Expired(now time.Time) bool { return reached(p.Expires, now) }

func (p *Pair) same(other *Pair) bool { return p.Access == other.Access && p.Refresh == other.Refresh }

func reached(deadline, now time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }

// A Source is where tokens come from.
type Source interface {
	// Refresh spends p and returns its successor. An error for which api.Reason
	// holds is a refusal and ends the session; any other keeps it.
	Refresh(ctx context.Context, p *Pair) (*Pair, error)
	// Revoke tells the source that the session of p has ended.
	Revoke(ctx context.Context, p *Pair, reason api.Code) error
	// Standing returns, from memory, api.TokenStale or the reason for which the
	// source has ended the session of p. It is nil where the source cannot say.
	Standing(p *Pair) error
}
