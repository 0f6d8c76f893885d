package database

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"
	sqlite3 "modernc.org/sqlite/lib"
)

// progressEvery is how many rows pass between two reports of progress.
const progressEvery = 10_000

// Progress is told how many of a table's rows are copied. Done equals total
// once, when the table's copy has been checked.
type Progress func(table string, done, total int64)

// Copy moves every row of the SQLite database at path into an empty PostgreSQL
// database, reads the copy back, and commits only if the two are the same.
// Nothing else may have the SQLite database open, since later writes would be lost.
func Copy(ctx context.Context, path, url string, progress Progress) error {
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("there is no database: %w", err)
	}
	if err := bringUpToDate(ctx, path); err != nil {
		return err
	}
	source := openPool(path, 1, "locking_mode(EXCLUSIVE)")
	defer source.Close()
	tables, err := tablesOf(ctx, source)
	if sqliteCode(err)&0xff == sqlite3.SQLITE_BUSY {
		return fmt.Errorf("%s is in use. Stop Valise first, or what it writes during the copy would be lost", path)
	}
	if err != nil {
		return err
	}
	if err := bringUpToDate(ctx, url); err != nil {
		return err
	}
	config, err := postgresConfig(url)
	if err != nil {
		return err
	}
	target, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer func() { _ = target.Close(ctx) }()
	return pgx.BeginFunc(ctx, target, func(tx pgx.Tx) error {
		if err := claimEmpty(ctx, tx, tables); err != nil {
			return err
		}
		for _, t := range tables {
			if err := t.copy(ctx, source, tx, progress); err != nil {
				return fmt.Errorf("table %s: %w", t.name, err)
			}
		}
		return nil
	})
}

func bringUpToDate(ctx context.Context, location string) error {
	db, err := Open(ctx, location)
	if err != nil {
		return err
	}
	return db.Close()
}

// claimEmpty locks the tables, makes sure that they hold only what migrations
// put there, and deletes that.
func claimEmpty(ctx context.Context, tx pgx.Tx, tables []table) error {
	seeded, err := rowsOfNewDatabase(ctx)
	if err != nil {
		return err
	}
	for _, t := range tables {
		if _, err := tx.Exec(ctx, `LOCK TABLE `+t.quoted()); err != nil {
			return err
		}
		var rows int64
		if err := tx.QueryRow(ctx, `SELECT count(*) FROM `+t.quoted()).Scan(&rows); err != nil {
			return err
		}
		if rows > seeded[t.name] {
			return fmt.Errorf("the PostgreSQL database is not empty: its table %s has rows. Create a new one", t.name)
		}
		if _, err := tx.Exec(ctx, `DELETE FROM `+t.quoted()); err != nil {
			return err
		}
	}
	return nil
}

func rowsOfNewDatabase(ctx context.Context) (map[string]int64, error) {
	folder, err := os.MkdirTemp("", "valise-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	path := filepath.Join(folder, "new.db")
	if err := bringUpToDate(ctx, path); err != nil {
		return nil, err
	}
	pool := openPool(path, 1)
	defer pool.Close()
	tables, err := tablesOf(ctx, pool)
	rows := map[string]int64{}
	for _, t := range tables {
		rows[t.name] = t.rows
	}
	return rows, err
}

func (t table) copy(ctx context.Context, source *sql.DB, tx pgx.Tx, progress Progress) error {
	rows, err := source.QueryContext(ctx, t.selectAll())
	if err != nil {
		return err
	}
	defer rows.Close()
	var sent digest
	_, err = tx.CopyFrom(ctx, pgx.Identifier{t.name}, t.columns, pgx.CopyFromFunc(func() ([]any, error) {
		if !rows.Next() {
			return nil, rows.Err()
		}
		if sent.rows > 0 && sent.rows%progressEvery == 0 {
			progress(t.name, sent.rows, t.rows)
		}
		values, err := t.scan(rows)
		sent.add(values)
		return values, err
	}))
	if err != nil {
		return err
	}
	if err := t.check(ctx, tx, sent); err != nil {
		return err
	}
	progress(t.name, t.rows, t.rows)
	_, err = tx.Exec(ctx, `ANALYZE `+t.quoted())
	return err
}

func (t table) check(ctx context.Context, tx pgx.Tx, sent digest) error {
	rows, err := tx.Query(ctx, t.selectAll())
	if err != nil {
		return err
	}
	defer rows.Close()
	var stored digest
	for rows.Next() {
		values, err := rows.Values()
		if err != nil {
			return err
		}
		stored.add(values)
	}
	if rows.Err() == nil && (stored != sent || stored.rows != t.rows) {
		return errors.New("the copy differs from the original, so nothing was kept")
	}
	return rows.Err()
}

// A digest stands for a table's rows in whatever order they come.
type digest struct {
	rows int64
	sum  uint64
}

func (d *digest) add(values []any) {
	h := sha256.New()
	for _, value := range values {
		fmt.Fprintf(h, "%T %x;", value, value)
	}
	d.rows++
	d.sum += binary.BigEndian.Uint64(h.Sum(nil))
}
