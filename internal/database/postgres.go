package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// Reads have connections of their own, so that writes which wait for a lock
	// never keep a process from learning of revocations.
	postgresReaders, postgresWriters = 6, 10
	// schemaLock is the advisory lock of migrations: "valise" in ASCII.
	schemaLock = 0x76616c697365
)

// PostgreSQL's names for its error codes.
const (
	uniqueViolation       = "23505"
	readOnlyTransaction   = "25006"
	serializationFailure  = "40001"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	diskFull              = "53100"
	lockNotAvailable      = "55P03"
)

// postgres keeps no state in a connection, so it works through PgBouncer in transaction mode.
type postgres struct {
	readers, writers *sql.DB
	// line admits this process's writes to the queue of Tx.TakeTurn, where each holds a connection.
	line chan struct{}
}

func openPostgres(ctx context.Context, location string) (engine, error) {
	config, err := postgresConfig(location)
	if err != nil {
		return nil, err
	}
	p := &postgres{readers: postgresPool(config, postgresReaders), writers: postgresPool(config, postgresWriters), line: make(chan struct{}, 2)}

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err := p.readers.PingContext(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot reach PostgreSQL: %w%s", err, advice(err)), p.close())
	}
	return p, nil
}

func (p *postgres) reader() runner { return p.readers }

func (p *postgres) exclusively(ctx context.Context, work func(context.Context, runner) error) error {
	return p.once(ctx, sql.LevelReadCommitted, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, int64(schemaLock)); err != nil {
			return err
		}
		return work(ctx, tx)
	})
}

func (p *postgres) once(ctx context.Context, level sql.IsolationLevel, work func(context.Context, *sql.Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// A caller that hangs up must not leave a commit in doubt; only a deadline may.
	steady := context.WithoutCancel(ctx)
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		steady, cancel = context.WithDeadline(steady, deadline)
		defer cancel()
	}
	tx, err := p.writers.BeginTx(steady, &sql.TxOptions{Isolation: level})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after Commit
	if err := work(steady, tx); err != nil {
		return err
	}
	return tx.Commit()
}

func (*postgres) isDuplicate(err error) bool { return postgresError(err).Code == uniqueViolation }

func (p *postgres) close() error { return errors.Join(p.readers.Close(), p.writers.Close()) }

// postgresError returns what the server said, which is empty for any other error.
func postgresError(err error) *pgconn.PgError {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e
	}
	return &pgconn.PgError{}
}
