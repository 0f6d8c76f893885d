// Package keyring derives one key per purpose from the operator's secrets.
package keyring

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/valise-proxy/valise/internal/secret"
)

// MinLength is the least number of characters in a secret.
const MinLength = 32

// errUnreadable continues a sentence such as "the key is".
var errUnreadable = errors.New("sealed under a secret that is neither VALISE_SECRET nor in VALISE_OLD_SECRETS")

// A Ring is the current secret, which seals, and the old ones, which only open.
type Ring struct{ secrets []secret.Text }

// New returns the ring of the given secrets.
func New(current secret.Text, old ...secret.Text) (*Ring, error) {
	secrets := append([]secret.Text{current}, old...)
	for _, s := range secrets {
		if err := Check(s); err != nil {
			return nil, fmt.Errorf("the secret %w", err)
		}
	}
	return &Ring{secrets}, nil
}

// Check says why s cannot serve as a secret. Its error continues a sentence
// that begins with the secret's name.
func Check(s secret.Text) error {
	if n := utf8.RuneCountInString(s.Reveal()); n < MinLength {
		return fmt.Errorf(`has %d characters and needs %d. Run "valise secret" to make one`, n, MinLength)
	}
	return nil
}

// Keys returns the 32-byte key of each secret for a purpose, the current one first.
// A purpose is part of the stored format: never rename one.
func (r *Ring) Keys(purpose string) [][]byte {
	keys := make([][]byte, len(r.secrets))
	for i, s := range r.secrets {
		keys[i] = must(hkdf.Key(sha256.New, []byte(s), nil, "valise "+purpose, 32))
	}
	return keys
}

// Overhead is how many bytes Seal adds.
const Overhead = chacha20poly1305.NonceSizeX + chacha20poly1305.Overhead

// A Box seals values that rest in the database, with XChaCha20-Poly1305.
type Box struct{ ciphers []cipher.AEAD }

// Box returns the box for a purpose.
func (r *Ring) Box(purpose string) *Box {
	var b Box
	for _, key := range r.Keys(purpose) {
		b.ciphers = append(b.ciphers, must(chacha20poly1305.NewX(key)))
	}
	return &b
}

// Seal encrypts plain and binds it to owner, the id of its row, so that it
// cannot be moved to another.
func (b *Box) Seal(plain []byte, owner string) []byte {
	nonce := make([]byte, chacha20poly1305.NonceSizeX)
	rand.Read(nonce)
	return b.ciphers[0].Seal(nonce, nonce, plain, []byte(owner))
}

// Open undoes Seal. It reports whether it took an old secret, in which case
// the value should be sealed again.
func (b *Box) Open(sealed []byte, owner string) (plain []byte, old bool, err error) {
	if len(sealed) < chacha20poly1305.NonceSizeX {
		return nil, false, errUnreadable
	}
	nonce, text := sealed[:chacha20poly1305.NonceSizeX], sealed[chacha20poly1305.NonceSizeX:]
	for i, c := range b.ciphers {
		if plain, err := c.Open(nil, nonce, text, []byte(owner)); err == nil {
			return plain, i > 0, nil
		}
	}
	return nil, false, errUnreadable
}

// must unwraps calls that fail only on a wrong key size, and ours is fixed.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
