package issuer_test

import (
	"testing"
	"time"

	"github.com/valise-proxy/valise/internal/database"
)

func (c *client) use(at *world) {
	must(c.t, at.Link().Standing(c.session(), c.claims().text("jti")))
}

func TestTheLaterUseWinsBetweenReplicas(t *testing.T) {
	w := start(t)
	c, early, late := w.user(ann), w.replica(), w.replica()
	c.use(early)
	w.clock.Advance(time.Minute)
	c.use(late)
	must(t, late.Link().Standing(c.session()[:8], "0")) // no family's id
	must(t, late.Close())
	must(t, early.Close())
	same(t, "later uses stored", w.count("family_uses WHERE used_at = $1", w.clock.Now()), 1)
}

func TestAFamilyDeletedDuringAFlushCostsNoOtherItsUse(t *testing.T) {
	w := start(t)
	one, other, flushing := w.user(ann), w.guest().login(ann), w.replica()
	one.use(flushing)
	other.use(flushing)
	first := min(one.session(), other.session()) // to be stored
	flushed := make(chan error, 1)
	must(t, w.Link().DB.Bulk(t.Context(), func(tx *database.Tx) error {
		err := tx.Exec(`DELETE FROM families WHERE id = $1`, first)
		go func() { flushed <- flushing.Close() }()
		if database.IsPostgres(string(w.config.Database)) {
			eventually(t, "the flush waits for the deletion", func() bool {
				var pid int
				must(t, tx.QueryRow(`SELECT pg_backend_pid()`).Scan(&pid))
				return w.count("pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))", pid) > 0
			})
		}
		return err
	}))
	must(t, receive(t, flushed))
	same(t, "uses stored", w.count("family_uses"), 1)
}
