//go:build linux

package fleet

import (
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/valise-proxy/valise/internal/database"
	"github.com/valise-proxy/valise/internal/test/kit/bintest"
	"github.com/valise-proxy/valise/internal/test/kit/dbtest"
	"github.com/valise-proxy/valise/issuer"
)

var sizing = flag.Bool("sizing", false, "measure what docs/operations.md sizes a fleet from")

// TestSizing takes sessions through whole generations: the refresh, and the two
// sightings that retire the cookie before. Its three requests count in the cost.
func TestSizing(t *testing.T) {
	if !*sizing {
		t.Skip("it only measures; -sizing runs it")
	}
	const sessions, generations, life, grace = 60, 8, 4 * time.Second, 100 * time.Millisecond
	location := dbtest.Cluster(t).URL
	p := newReplica(t, location, newSource(t, lasting), bintest.Env{
		"VALISE_AUTH_URL": "", "VALISE_ACCESS_TTL": life.String(), "VALISE_REFRESH_GRACE": grace.String(), "VALISE_RATE_LIMITS": "false",
	})
	p.Start()
	p.Run(password+"\n", "user", "add", email)
	browsers := make([]*browser, sessions)
	for i := range browsers {
		browsers[i] = signIn(t, p.URL)
	}
	callAll := func(after time.Duration) {
		outlive(after)
		together(sessions, func(i int) { browsers[i].call(p.URL).want(t, 200, "") })
	}
	n := newNode(t, location)
	meters := func() [4]float64 {
		backends, err := database.All(n.Read(t.Context()), func(r database.Row, pid *int) error { return r.Scan(pid) }, `SELECT pid FROM pg_stat_activity`)
		must(t, err)
		return [4]float64{n.number(`SELECT SUM(generation) FROM families`), cpuMillis(p.PID()), cpuMillis(backends...), n.walBytes()}
	}
	before := meters()
	for range generations {
		callAll(life)
		callAll(0)
		callAll(2 * grace)
	}
	after := meters()
	each := func(i int) float64 { return (after[i] - before[i]) / (after[0] - before[0]) }
	t.Logf("each of %.0f refreshes: %.2f ms of CPU in Valise, %.2f ms in PostgreSQL, %.0f bytes of WAL", after[0]-before[0], each(1), each(2), each(3))

	outlive(life)
	browsers[0].call(p.URL).want(t, 200, "") // its row keeps the pair
	p.Stop()
	n.exec(`UPDATE families SET user_agent = repeat('x', 120)`) // a browser's
	for _, rows := range []string{"families", "ledger WHERE ticket IS NULL", "ledger WHERE ticket IS NOT NULL", "audit_events"} {
		t.Logf("a row of %s, with its indexes: %.0f bytes", rows, n.rowBytes(rows))
	}
}

// TestSizingOfUse measures the write that keeps last_used_at up to date.
func TestSizingOfUse(t *testing.T) {
	if !*sizing {
		t.Skip("it only measures; -sizing runs it")
	}
	const sessions = 50_000
	location := dbtest.Cluster(t).URL
	p := newReplica(t, location, newSource(t, lasting), bintest.Env{"VALISE_AUTH_URL": ""})
	p.Start()
	p.Run(password+"\n", "user", "add", email)
	signIn(t, p.URL)
	p.Stop()
	n := newNode(t, location)
	must(t, n.Load(t.Context(), func(tx *database.Tx) error {
		return tx.Exec(fmt.Sprintf(`INSERT INTO families SELECT twin.* FROM families f, generate_series(1, %d) i,
			jsonb_populate_record(f, jsonb_build_object('id', md5(i::text))) twin`, sessions))
	}))
	ids, err := database.All(n.Read(t.Context()), func(r database.Row, id *string) error { return r.Scan(id) }, `SELECT id FROM families`)
	must(t, err)
	for _, write := range []string{"first", "second", "third"} {
		opened, err := issuer.New(t.Context(), issuer.Config{PublicURL: p.Env["VALISE_PUBLIC_URL"], Secret: issuer.Secret(p.Env["VALISE_SECRET"]), Database: issuer.Secret(location)})
		must(t, err)
		for _, id := range ids {
			must(t, opened.Link().Standing(id, ""))
		}
		began, wal := time.Now(), n.walBytes()
		must(t, opened.Close()) // which stores the uses
		t.Logf("the %s use of a session: %.0f µs and %.0f bytes of WAL", write, time.Since(began).Seconds()*1e6/sessions, (n.walBytes()-wal)/sessions)
	}
	if stored := n.number(`SELECT COUNT(*) FROM family_uses`); int(stored) != len(ids) {
		t.Errorf("only %.0f uses were stored", stored)
	}
}

func (n node) walBytes() float64 { return n.number(`SELECT pg_current_wal_insert_lsn() - '0/0'`) }

func (n node) number(query string) (value float64) {
	must(n.t, n.Read(n.t.Context()).QueryRow(query).Scan(&value))
	return value
}

// rowBytes fills a table of the same shape with one of the rows, under random ids and expiries.
func (n node) rowBytes(rows string) float64 {
	const copies = 10_000
	table, _, _ := strings.Cut(rows, " ")
	must(n.t, n.Load(n.t.Context(), func(tx *database.Tx) error {
		return tx.Exec(fmt.Sprintf(`DROP TABLE IF EXISTS sample; CREATE TABLE sample (LIKE %s INCLUDING ALL);
			INSERT INTO sample SELECT copy.* FROM (SELECT r FROM (SELECT * FROM %s LIMIT 1) r) one, generate_series(1, %d) i,
			jsonb_populate_record(one.r::text::sample, jsonb_build_object('id', left(md5(i::text), 26), 'expires_at', i)) copy`, table, rows, copies))
	}))
	return n.number(`SELECT pg_total_relation_size('sample')`) / copies
}

// cpuMillis adds up user and system time, which Linux counts in hundredths of a second.
func cpuMillis(pids ...int) (sum float64) {
	for _, pid := range pids {
		if stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)); err == nil {
			_, rest, _ := strings.Cut(string(stat), ") ")
			for _, field := range strings.Fields(rest)[11:13] {
				ticks, _ := strconv.ParseFloat(field, 64)
				sum += 10 * ticks
			}
		}
	}
	return sum
}
