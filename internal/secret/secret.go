// Package secret holds text that must stay out of logs and error messages.
package secret

import (
	"log/slog"
	"net/url"
	"strings"
)

// Text is a secret. However it is printed, logged or marshalled, it reads
// [redacted]; only Reveal gives it away.
type Text string

const redacted = "[redacted]"

// Reveal returns the secret itself.
func (t Text) Reveal() string { return string(t) }

func (Text) String() string { return redacted }

// GoString covers the %#v verb.
func (Text) GoString() string { return redacted }

// LogValue covers log/slog.
func (Text) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText covers encoding/json and its like.
func (Text) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// AppearsIn reports whether text holds one of the tokens, plain or escaped for a
// URL. One that is short enough to turn up by chance counts only as the whole of it.
func AppearsIn[T ~string](text string, tokens ...T) bool {
	const byChance = 8
	for _, t := range tokens {
		token := string(t)
		if token != "" && token == text || len(token) >= byChance && (strings.Contains(text, token) || strings.Contains(text, url.QueryEscape(token))) {
			return true
		}
	}
	return false
}
