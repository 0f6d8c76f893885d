//go:build unix

package database_test

import (
	"strings"
	"testing"

	"github.com/valise-proxy/valise/internal/database"
	"github.com/valise-proxy/valise/internal/test/kit/dbtest"
)

func TestPostgresIsUsedOnlyWhereItCanBeWritten(t *testing.T) {
	t.Parallel()
	cluster := dbtest.Cluster(t)
	db := dbtest.Open(t, cluster.URL)
	script(t, db, `CREATE ROLE guest LOGIN`)
	_, err := database.Open(t.Context(), strings.Replace(cluster.URL, "postgres@", "guest@", 1))
	wantFailure(t, err, "Make the role the owner")

	cluster.Demote()
	_, err = database.Open(t.Context(), cluster.URL)
	wantFailure(t, err, "Valise needs the primary")
	for range 2 { // the first may meet the old connection
		err = db.Read(t.Context()).QueryRow(`SELECT serial FROM notice_counter`).Scan(new(int))
	}
	wantFailure(t, err, "Valise needs the primary")

	cluster.Promote()
	wantCount(t, db, 1, `notice_counter`)
}

func TestAPasswordThatIsNotEncodedStaysOutOfTheError(t *testing.T) {
	_, err := database.Open(t.Context(), "postgres://valise:first@127.0.0.1:1/hunter2@127.0.0.1/valise")
	if wantFailure(t, err, "percent-encoded"); err != nil && strings.Contains(err.Error(), "hunter2") {
		t.Error(err)
	}
}
