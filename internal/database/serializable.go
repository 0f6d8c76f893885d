package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	// A scan of a whole table, which the planner prefers while that is small,
	// collides with every write to it. Forbidding it inflates costs, which would wake the JIT.
	preferIndexes = `SET LOCAL enable_seqscan = off; SET LOCAL jit = off;`
	// A process that freezes or is cut off must not keep its locks.
	limitIdling = `SET LOCAL idle_in_transaction_session_timeout = '5s';`
	// Unlike an advisory lock, this can be awaited before the transaction takes its snapshot.
	awaitTurn = `LOCK TABLE notice_counter IN EXCLUSIVE MODE`
)

// TakeTurn is for a write that goes on to change notice_counter, the one row
// that many writes share. They queue up, where they would collide again and again.
func (tx *Tx) TakeTurn() error {
	a, ok := tx.run.(*attempt)
	if !ok || a.inTurn {
		return nil
	}
	// To wait here would be to wait with other locks held, and with a snapshot that is then too old.
	a.inTurn = true
	return tx.Exec(awaitTurn + ` NOWAIT`)
}

// An attempt is one run of a serializable transaction.
type attempt struct {
	*sql.Tx
	inTurn bool
	// failure is that of a statement, whatever the work then made of it.
	failure error
}

func (a *attempt) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	rows, err := a.Tx.QueryContext(ctx, query, args...)
	a.failure = errors.Join(a.failure, err)
	return rows, err
}

func (a *attempt) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	result, err := a.Tx.ExecContext(ctx, query, args...)
	a.failure = errors.Join(a.failure, err)
	return result, err
}

// transact runs work at the serializable level, again each time it collides with another.
func (p *postgres) transact(ctx context.Context, work func(context.Context, runner) error) error {
	var a attempt
	var taken string
	return repeat(ctx, func() (bool, error) {
		a = attempt{inTurn: a.inTurn}
		err := p.try(ctx, &a, work)
		// A write that lost a race for a key may be told of a duplicate and not of a
		// collision. It is a true one if the next run, which sees the winner, wants that key again.
		if e := postgresError(a.failure); e.Code == uniqueViolation {
			before := taken
			taken = e.ConstraintName + e.Detail
			return taken != before, err
		}
		return isCollision(err) || isCollision(a.failure), err
	})
}

func (p *postgres) try(ctx context.Context, a *attempt, work func(context.Context, runner) error) error {
	opening := preferIndexes
	if _, bounded := ctx.Deadline(); bounded {
		opening += limitIdling
	}
	if a.inTurn {
		select {
		case p.line <- struct{}{}:
			defer func() { <-p.line }()
		case <-ctx.Done():
			return ctx.Err()
		}
		opening += awaitTurn
	}
	return p.once(ctx, sql.LevelSerializable, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, opening); err != nil {
			return err
		}
		a.Tx = tx
		return work(ctx, a)
	})
}

func (p *postgres) loosely(ctx context.Context, work func(context.Context, runner) error) error {
	return repeat(ctx, func() (bool, error) {
		err := p.once(ctx, sql.LevelReadCommitted, func(ctx context.Context, tx *sql.Tx) error {
			if _, err := tx.ExecContext(ctx, limitIdling); err != nil {
				return err
			}
			return work(ctx, tx)
		})
		return isCollision(err), err
	})
}

// repeat calls run until that has not collided, with growing random pauses.
func repeat(ctx context.Context, run func() (collided bool, err error)) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 64*time.Millisecond) {
		if collided, err := run(); !collided {
			return err
		}
		select {
		case <-time.After(rand.N(pause)):
		case <-ctx.Done():
			return fmt.Errorf("a write kept colliding with others: %w", ctx.Err())
		}
	}
}

func isCollision(err error) bool {
	code := postgresError(err).Code
	return code == serializationFailure || code == deadlockDetected || code == lockNotAvailable
}
