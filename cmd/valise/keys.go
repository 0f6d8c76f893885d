package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/urfave/cli/v3"

	"github.com/valise-proxy/valise/internal/database"
	"github.com/valise-proxy/valise/issuer"
)

func (a *app) keysCommand() *cli.Command {
	return &cli.Command{Name: "keys", Usage: "manage the keys that sign access tokens", Commands: []*cli.Command{
		{Name: "rotate", Usage: "publish a new signing key now, and sign with it in 15 minutes", Action: a.rotateKeys},
	}}
}

func (a *app) rotateKeys(ctx context.Context, _ *cli.Command) error {
	s, err := a.loadDatabase(mustExist, "PUBLIC_URL", "SECRET", "OLD_SECRETS", "JWT_ALG", "JWT_SECRET", "ACCESS_TTL")
	if err != nil {
		return err
	}
	algorithm := cmp.Or(s.JWTAlg, "ES256")
	if s.JWTSecret == "" {
		if err := checkAlgorithm(ctx, s.Database.Reveal(), algorithm); err != nil {
			return err
		}
	}
	config := s.Issuer()
	config.Logger = a.logger("error", "text")
	opened, err := issuer.New(ctx, config)
	if err != nil {
		return err
	}
	defer opened.Close()
	if err := opened.RotateKeys(ctx); err != nil {
		return err
	}
	return a.say("Published a new %s signing key. It signs in 15 minutes, and tokens of the old one stay good until they expire.", algorithm)
}

// checkAlgorithm refuses to make keys that no server would read.
func checkAlgorithm(ctx context.Context, location, algorithm string) error {
	db, err := database.Open(ctx, location)
	if err != nil {
		return err
	}
	defer db.Close()
	inUse, err := database.All(db.Read(ctx), func(row database.Row, name *string) error { return row.Scan(name) }, `SELECT algorithm FROM signing_keys`)
	if err == nil && len(inUse) > 0 && !slices.Contains(inUse, algorithm) {
		return fmt.Errorf("the database has keys for %s and none for %s. Set VALISE_JWT_ALG as the server has it", inUse[0], algorithm)
	}
	return err
}
