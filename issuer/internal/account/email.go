package account

import (
	"context"
	"errors"
	"net/http"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/database"
	"github.com/valise-proxy/valise/issuer/internal/audit"
	"github.com/valise-proxy/valise/issuer/internal/family"
	"github.com/valise-proxy/valise/issuer/internal/field"
	"github.com/valise-proxy/valise/issuer/internal/limit"
	"github.com/valise-proxy/valise/issuer/internal/mail"
	"github.com/valise-proxy/valise/issuer/internal/org"
	"github.com/valise-proxy/valise/issuer/internal/route"
	"github.com/valise-proxy/valise/issuer/internal/user"
)

func (s Service) sendVerification(w http.ResponseWriter, r *http.Request, c *family.Caller) error {
	if c.User.EmailVerified {
		return api.Conflict.Saying("Your email address is verified already.")
	}
	return route.Done(w, s.order(r.Context(), mail.Verification, c.User.Email))
}

// order mails a link, as often as the visitor may ask and the mailbox may get one.
func (s Service) order(ctx context.Context, link mail.Link, email string) error {
	if s.Post == nil {
		return errNoMail
	}
	if err := s.Limits.Take(ctx, limit.Usual("mail "+link.Name).ForVisitor(ctx), limit.Usual("mail to").For(link.Name, email)); err != nil {
		return err
	}
	return s.DB.Write(ctx, func(tx *database.Tx) error { return s.Post.Order(tx, link, email) })
}

// verifyEmail takes the token only from the account's own session. Otherwise a
// victim's click would vouch for the password of someone who registered their address.
func (s Service) verifyEmail(w http.ResponseWriter, r *http.Request, c *family.Caller) error {
	var in struct {
		Token string `json:"token"`
	}
	if err := api.Decode(w, r, &in); err != nil {
		return err
	}
	ctx := r.Context()
	u, err := s.follow(ctx, mail.Verification, in.Token)
	if err != nil {
		return err
	}
	if u.ID != c.User.ID {
		return api.InvalidToken.Saying("This link is for another account. Sign in to that one first.")
	}
	return route.Done(w, s.DB.Write(ctx, func(tx *database.Tx) error {
		if err := mail.Verification.Spend(tx, in.Token); err != nil {
			return err
		}
		return s.markVerified(ctx, tx, u.ID)
	}))
}

// follow returns the user whom a link was mailed to, and spends nothing.
func (s Service) follow(ctx context.Context, link mail.Link, token string) (u user.User, err error) {
	if err := field.Present("token", token); err != nil {
		return u, err
	}
	err = s.Limits.Guess(ctx, func() error {
		id, _, err := link.Peek(s.DB.Read(ctx), s.Now(), token)
		if err == nil {
			u, err = user.ByID(s.DB.Read(ctx), id)
		}
		return err
	}, limit.Usual("link "+link.Name).ForVisitor(ctx))
	return u, err
}

func (s Service) markVerified(ctx context.Context, tx *database.Tx, userID string) error {
	if err := tx.Exec(`UPDATE users SET email_verified = TRUE WHERE id = $1`, userID); err != nil {
		return err
	}
	if err := mail.Verification.Void(tx, userID); err != nil {
		return err
	}
	if err := s.Stale(tx, userID); err != nil {
		return err
	}
	return s.Audit.Record(ctx, tx, audit.Event{Type: audit.EmailVerified, UserID: userID})
}

// Reclaim hands an account to whoever has proved its mailbox from outside its
// sessions. If that is the first proof, someone else may have registered the
// address, so every earlier way in is erased.
func (s Service) Reclaim(ctx context.Context, tx *database.Tx, userID string) error {
	u, err := user.ByID(tx, userID)
	if err != nil || u.EmailVerified {
		return err
	}
	if err := s.ExpelAll(ctx, tx, family.Everything(userID), "", family.Cause{Why: "mailbox_proved"}); err != nil {
		return err
	}
	if err := user.EraseSecondFactor(tx, userID); err != nil {
		return err
	}
	if err := org.WithdrawInvites(tx, userID); err != nil {
		return err
	}
	// The other members of its organizations may be that someone, or honest colleagues, so none is removed.
	if err := org.StartApart(tx, u, s.Now()); err != nil {
		return err
	}
	for _, erase := range []string{
		`UPDATE users SET password_hash = '' WHERE id = $1`,
		`DELETE FROM identities WHERE user_id = $1`,
		`DELETE FROM one_time_codes WHERE user_id = $1`,
	} {
		if err := tx.Exec(erase, userID); err != nil {
			return err
		}
	}
	if err := s.Audit.Record(ctx, tx, audit.Event{Type: audit.CredentialsErased, UserID: userID}); err != nil {
		return err
	}
	return s.markVerified(ctx, tx, userID)
}

func (s Service) lookUp(w http.ResponseWriter, r *http.Request) error {
	if !s.EmailLookup {
		return api.NotFound
	}
	email, err := readEmail(w, r)
	if err != nil {
		return err
	}
	if err := s.Limits.Take(r.Context(), limit.Usual("lookup").ForVisitor(r.Context())); err != nil {
		return err
	}
	u, err := user.ByEmail(s.DB.Read(r.Context()), email)
	if err != nil && !errors.Is(err, database.ErrNoRows) {
		return err
	}
	return api.JSON(w, http.StatusOK, map[string]any{"exists": err == nil, "name": field.OrNull(u.Name), "avatar": field.OrNull(u.Avatar)})
}

func readEmail(w http.ResponseWriter, r *http.Request) (string, error) {
	var in struct {
		Email string `json:"email"`
	}
	if err := api.Decode(w, r, &in); err != nil {
		return "", err
	}
	err := field.Email(&in.Email)
	return in.Email, err
}
