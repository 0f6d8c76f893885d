package main

import (
	"context"
	"errors"

	"github.com/urfave/cli/v3"

	"github.com/valise-proxy/valise/internal/database"
)

func (a *app) backupCommand() *cli.Command {
	return &cli.Command{Name: "backup", ArgsUsage: "FILE", Usage: "copy the SQLite database to a new file, also while a server runs", Action: a.backup}
}

func (a *app) backup(ctx context.Context, command *cli.Command) error {
	path, err := a.sqlitePath("Back it up with pg_dump")
	if err != nil {
		return err
	}
	to := command.Args().First()
	if err := database.Backup(ctx, path, to); err != nil {
		return err
	}
	return a.say("Backed up %s to %s. Keep VALISE_SECRET too: a restore needs it.", path, to)
}

func (a *app) migrateCommand() *cli.Command {
	return &cli.Command{
		Name: "migrate", Usage: "copy the SQLite database into an empty PostgreSQL one",
		Flags:  []cli.Flag{&cli.StringFlag{Name: "to", Usage: "the postgres:// `URL`; its password may be in PGPASSWORD"}},
		Action: a.migrate,
	}
}

func (a *app) migrate(ctx context.Context, command *cli.Command) error {
	if !database.IsPostgres(command.String("to")) {
		return misuse(command, "--to needs a postgres:// URL")
	}
	path, err := a.sqlitePath("Point it at the SQLite file until that is copied")
	if err != nil {
		return err
	}
	var rows int64
	progress := a.progress()
	err = database.Copy(ctx, path, command.String("to"), func(table string, done, total int64) {
		if done < total {
			progress("%s: %d of %d rows", table, done, total)
		} else if rows += total; total > 0 {
			a.tell("%s: %s copied and checked", table, count(total, "row"))
		}
	})
	if err != nil {
		return err
	}
	return a.say("Copied %s. Set VALISE_DATABASE to the URL with its password, keep VALISE_SECRET as it is, and start Valise.", count(rows, "row"))
}

func (a *app) sqlitePath(ifPostgres string) (string, error) {
	s, err := a.loadDatabase(mustExist)
	if err != nil {
		return "", err
	}
	if database.IsPostgres(s.Database.Reveal()) {
		return "", errors.New("VALISE_DATABASE is PostgreSQL, and this command is for SQLite. " + ifPostgres)
	}
	return s.Database.Reveal(), nil
}
