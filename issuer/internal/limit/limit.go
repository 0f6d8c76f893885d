// Package limit counts attempts. A window opens with the first attempt, and
// once it is full the rest are refused until it closes.
package limit

import (
	"context"
	"errors"
	"time"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/cache"
	"github.com/valise-proxy/valise/internal/database"
	"github.com/valise-proxy/valise/issuer/internal/site"
)

const (
	maxRemembered = 50_000
	// A flood of attempts may occupy this many of the database's writes, and
	// make this many more wait. The rest are refused.
	maxWriting, maxWaiting = 2, 256
	// recheck is how long a full window is believed without asking the
	// database, where a refund may have made room.
	recheck = time.Second
)

// A Rule allows so many attempts in a window.
type Rule struct {
	Name   string
	Most   int
	Window time.Duration
}

// Usual is the rule of a route that takes a secret or sends mail.
func Usual(route string) Rule { return Rule{route, 5, time.Minute} }

// A Quota is a rule applied to someone.
type Quota struct {
	rule Rule
	id   string
}

// For returns the quota of whoever the parts name.
func (r Rule) For(who ...string) Quota {
	return Quota{r, site.Digest(append([]string{r.Name}, who...)...)}
}

// ForVisitor returns the quota of the network that a request came from.
func (r Rule) ForVisitor(ctx context.Context) Quota { return r.For(site.VisitOf(ctx).Network) }

type window struct {
	used    int
	closes  time.Time
	checked time.Time
}

// A Limiter keeps the counts.
type Limiter struct {
	*site.Site
	// Off lets everything through.
	Off bool

	windows          cache.Cache[string, window]
	waiting, writing chan struct{}
}

// New returns a limiter.
func New(s *site.Site, off bool) *Limiter {
	return &Limiter{
		Site: s, Off: off,
		windows: cache.OfCount[string, window](maxRemembered),
		waiting: make(chan struct{}, maxWaiting), writing: make(chan struct{}, maxWriting),
	}
}

// TakeHere counts an attempt in this process alone. It is for limits that
// guard against waste, not against guessing.
func (l *Limiter) TakeHere(q Quota) error {
	if l.Off {
		return nil
	}
	now := l.Now()
	w := cache.Update(l.windows, q.id, func(w window) window {
		if !now.Before(w.closes) {
			w = window{closes: now.Add(q.rule.Window)}
		}
		w.used++
		return w
	})
	if w.used > q.rule.Most {
		return api.RateLimited.After(w.closes.Sub(now))
	}
	return nil
}

// Full fails if TakeHere would, and counts nothing.
func (l *Limiter) Full(q Quota) error {
	now := l.Now()
	if w, ok := l.windows.GetIfPresent(q.id); ok && now.Before(w.closes) && w.used >= q.rule.Most {
		return api.RateLimited.After(w.closes.Sub(now))
	}
	return nil
}

// Refused fails, from memory, if Take has just refused one of the quotas.
func (l *Limiter) Refused(quotas ...Quota) error {
	now := l.Now()
	for _, q := range quotas {
		if w, ok := l.windows.GetIfPresent(q.id); ok && now.Before(w.closes) && now.Sub(w.checked) < recheck {
			return api.RateLimited.After(w.closes.Sub(now))
		}
	}
	return nil
}

// Take counts an attempt against all of the quotas or none, for every replica.
// It comes before the check, so that parallel guesses gain nothing.
func (l *Limiter) Take(ctx context.Context, quotas ...Quota) error {
	if err := l.Refused(quotas...); err != nil || l.Off {
		return err
	}
	select {
	case l.waiting <- struct{}{}:
		defer func() { <-l.waiting }()
	default:
		return api.Unavailable.After(time.Second)
	}
	select {
	case l.writing <- struct{}{}:
		defer func() { <-l.writing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return l.DB.Write(ctx, func(tx *database.Tx) error {
		for _, q := range quotas {
			if err := l.count(tx, q); err != nil {
				return err
			}
		}
		return nil
	})
}

func (l *Limiter) count(tx *database.Tx, q Quota) error {
	now := l.Now()
	w := window{checked: now}
	err := tx.QueryRow(`INSERT INTO rate_limits (id, used, expires_at) VALUES ($1, 1, $2) ON CONFLICT (id) DO UPDATE SET
		used       = CASE WHEN rate_limits.expires_at > $3 THEN rate_limits.used + 1 ELSE 1 END,
		expires_at = CASE WHEN rate_limits.expires_at > $3 THEN rate_limits.expires_at ELSE $2 END
		RETURNING used, expires_at`, q.id, now.Add(q.rule.Window), now).Scan(&w.used, &w.closes)
	if err != nil || w.used <= q.rule.Most {
		return err
	}
	l.windows.Set(q.id, w)
	return api.RateLimited.After(w.closes.Sub(now))
}

// Guess runs check as one attempt, which counts only if check fails through
// the caller's fault.
func (l *Limiter) Guess(ctx context.Context, check func() error, quotas ...Quota) error {
	if err := l.Take(ctx, quotas...); err != nil {
		return err
	}
	err := check()
	// Hanging up must not be a way to have an attempt forgotten.
	if err == nil || api.From(err).Code.Status() >= 500 && !errors.Is(err, context.Canceled) {
		l.refund(context.WithoutCancel(ctx), quotas)
	}
	return err
}

func (l *Limiter) refund(ctx context.Context, quotas []Quota) {
	if l.Off {
		return
	}
	// If this fails, the attempt counts until its window closes.
	_ = l.DB.Write(ctx, func(tx *database.Tx) error {
		for _, q := range quotas {
			tx.AfterCommit(func() { l.windows.Invalidate(q.id) })
			if err := tx.Exec(`UPDATE rate_limits SET used = used - 1 WHERE id = $1 AND used > 0`, q.id); err != nil {
				return err
			}
		}
		return nil
	})
}
