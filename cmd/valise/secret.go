package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"

	"github.com/urfave/cli/v3"
)

func (a *app) secretCommand() *cli.Command {
	return &cli.Command{Name: "secret", Usage: "print a new random secret", Action: func(context.Context, *cli.Command) error {
		return a.say("%s", newSecret())
	}}
}

// newSecret is in standard base64, which Standard Webhooks libraries demand of theirs.
func newSecret() string {
	var random [32]byte
	rand.Read(random[:])
	return base64.StdEncoding.EncodeToString(random[:])
}
