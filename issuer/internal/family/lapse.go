package family

import (
	"context"
	"time"

	"github.com/valise-proxy/valise/internal/database"
	"github.com/valise-proxy/valise/issuer/internal/audit"
)

// RecordLapses raises one event for each impersonation that has run out, or has
// ended with its session. Their tokens are dead already.
func (s *Store) RecordLapses(tx *database.Tx) error {
	lapsed, err := database.All(tx, scan,
		`SELECT `+columns+` FROM families WHERE acting_as <> '' AND (acting_until <= $1 OR ended <> '') ORDER BY acting_as`, s.Now())
	if err != nil {
		return err
	}
	for _, f := range lapsed {
		event := audit.Event{Type: audit.ImpersonationExpired, UserID: f.actingAs, ActorID: f.UserID, SessionID: f.ID}.
			With("ended_at", earlier(f.actingUntil, f.ExpiresAt).Format(time.RFC3339))
		if f.ExpiresAt.Before(f.actingUntil) {
			event.Type = audit.ImpersonationEnded
		}
		if err := tx.Exec(`UPDATE families SET acting_as = '' WHERE id = $1`, f.ID); err != nil {
			return err
		}
		if err := s.Audit.Record(context.Background(), tx, event); err != nil { // no visitor brought it about
			return err
		}
	}
	return nil
}
