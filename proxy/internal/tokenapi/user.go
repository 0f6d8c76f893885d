package tokenapi

import (
	"cmp"
	"context"
	"net/http"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/secret"
	"github.com/valise-proxy/valise/session"
)

// Describe returns what /auth/session says of p's user. Its error is
// api.TokenExpired if the API rejects the token and gives no reason.
func (s *Source) Describe(ctx context.Context, p *session.Pair) (map[string]any, error) {
	if s.user == nil {
		return object{"user": notesOf(p).User}, nil
	}
	a, err := s.send(s.authorize(s.request(ctx, s.user), p.Access))
	if err != nil {
		return nil, err
	}
	if a.StatusCode == http.StatusUnauthorized {
		return nil, cmp.Or(a.reason(), api.TokenExpired)
	}
	if a.StatusCode >= http.StatusInternalServerError || a.StatusCode == http.StatusTooManyRequests {
		return nil, a.trouble("the user cannot be described")
	}
	fields, isObject := a.value.(object)
	if !a.succeeded() || !isObject {
		s.log.WarnContext(ctx, `the user route gives no user. Set VALISE_USER_URL, to "off" if there is none`, "status", a.StatusCode)
		return object{"user": nil}, nil
	}
	// Some user routes mint a token with every answer.
	s.scrub(a, s.search(a, Ordinary), func(it item) bool { return it.mayBeToken() || secret.AppearsIn(it.value, p.Refresh) })
	if _, wrapped := fields["user"].(object); wrapped {
		return fields, nil
	}
	if user := a.user(); user != nil {
		return object{"user": user}, nil
	}
	if data, wrapped := fields["data"].(object); wrapped && fields["id"] == nil {
		return object{"user": data}, nil
	}
	return object{"user": fields}, nil
}
