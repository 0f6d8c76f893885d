package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const sqliteReaders = 4

// sqliteFile is one writer and a pool of readers on a file in WAL mode.
type sqliteFile struct {
	*writer
	readers *prepared
}

func openSQLite(ctx context.Context, path string) (engine, error) {
	if err := create(path); err != nil {
		return nil, err
	}
	writes := openPool(path, 1, "journal_mode(WAL)", "synchronous(FULL)", "foreign_keys(ON)", "secure_delete(FAST)", "temp_store(MEMORY)")
	if err := connect(ctx, writes); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open the database %s: %w%s", path, err, advice(err)), writes.Close())
	}
	return &sqliteFile{startWriter(&prepared{DB: writes}), &prepared{DB: openPool(path, sqliteReaders, "query_only(ON)")}}, nil
}

// create makes the file, for its owner alone. SQLite gives its side files the same mode.
// A file that exists is not touched: closing it would drop this process's locks on it.
func create(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("cannot create the database: %w. Check VALISE_DATABASE and that its folder exists", err)
	}
	return file.Close()
}

// connect waits out another process that is turning a new file to WAL mode,
// which SQLite's busy time-out does not cover.
func connect(ctx context.Context, pool *sql.DB) error {
	for deadline := time.Now().Add(timeout); ; time.Sleep(20 * time.Millisecond) {
		err := pool.PingContext(ctx)
		if sqliteCode(err)&0xff != sqlite3.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

func openPool(path string, size int, pragmas ...string) *sql.DB {
	query := url.Values{"_pragma": append([]string{"busy_timeout(2000)"}, pragmas...)}
	escaped := strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23").Replace(filepath.ToSlash(filepath.Clean(path)))
	pool, _ := sql.Open("sqlite", "file:"+escaped+"?"+query.Encode()) // fails only for an unknown driver
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	return pool
}

func (f *sqliteFile) reader() runner { return f.readers }

func (f *sqliteFile) loosely(ctx context.Context, work func(context.Context, runner) error) error {
	return f.transact(ctx, work)
}

func (f *sqliteFile) exclusively(ctx context.Context, work func(context.Context, runner) error) error {
	return f.transact(ctx, work)
}

func (*sqliteFile) isDuplicate(err error) bool {
	code := sqliteCode(err)
	return code == sqlite3.SQLITE_CONSTRAINT_UNIQUE || code == sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY
}

func (f *sqliteFile) close() error { return errors.Join(f.readers.Close(), f.stop()) }

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code()
	}
	return 0
}

// prepared is a pool that compiles each statement once. Statements are
// constants in the source, which bounds their number.
type prepared struct {
	*sql.DB
	statements sync.Map
}

func (p *prepared) statement(ctx context.Context, query string) (*sql.Stmt, error) {
	if s, ok := p.statements.Load(query); ok {
		return s.(*sql.Stmt), nil
	}
	s, err := p.PrepareContext(ctx, query)
	if err == nil {
		p.statements.Store(query, s)
	}
	return s, err
}

func (p *prepared) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	s, err := p.statement(ctx, query)
	if err != nil {
		return nil, err
	}
	return s.QueryContext(ctx, args...)
}

func (p *prepared) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	s, err := p.statement(ctx, query)
	if err != nil {
		return nil, err
	}
	return s.ExecContext(ctx, args...)
}
