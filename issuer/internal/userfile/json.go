package userfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
)

var (
	// listKey names the list of users in an object that wraps it.
	listKey = regexp.MustCompile(`(?i)^(users|data|results|items|rows|accounts)$`)
	// hasEmailKey tells a user from such a wrapper, given the text before its first list.
	hasEmailKey = regexp.MustCompile(`(?i)"\s*(e[-_ ]?)?mail([-_ ]?address)?\s*"\s*:`)
	// separator is what stands between two values.
	separator = regexp.MustCompile(`^\s*[,:]?\s*`)

	errCutShort = errors.New("ends in the middle of its JSON. Was it cut short?")
	errNoHashes = errors.New("has no password_hash in any user. Give null to those who have no password")
	newline     = []byte("\n")
)

func isWrapper(head []byte) bool {
	beforeList, _, hasList := bytes.Cut(head, []byte("["))
	key := bytes.Trim(beforeList[bytes.LastIndexAny(beforeList, "{,")+1:], "\": \t\n")
	return hasList && listKey.Match(key) && !hasEmailKey.Match(beforeList)
}

// isJSONLines looks at two lines, since the first may be a bad one.
func isJSONLines(head []byte) bool {
	first, rest, _ := bytes.Cut(head, newline)
	return head[0] == '{' && !isWrapper(head) && (json.Valid(first) || bytes.HasPrefix(rest, []byte("{")))
}

func (r *reader) readJSONLines() error {
	for number := 1; ; number++ {
		line, err := r.line(number)
		if errors.Is(err, io.EOF) {
			return r.demandHashes()
		}
		if line = bytes.Trim(line, ", \t"); err == nil && len(line) > 0 {
			err = r.visit(r.user(line, Place{Line: number}))
		}
		if err != nil {
			return err
		}
	}
}

func (r *reader) demandHashes() error {
	if !r.sawHashes {
		return errNoHashes
	}
	return nil
}

// A stream reads lists of users, objects that wrap such a list, or users one after another.
type stream struct {
	*reader
	*json.Decoder
	source *rationed
	users  int
}

func (r *reader) readJSON() error {
	head, _ := r.text.Peek(maxRow)
	s := &stream{reader: r, source: &rationed{from: r.text, rowLine: 1}}
	s.Decoder = json.NewDecoder(s.source)
	next := s.readUser
	if bytes.TrimSpace(head)[0] == '[' {
		next = s.readList
	} else if isWrapper(head) {
		next = s.readWrapper
	}
	for s.More() {
		if err := next(); err != nil {
			return s.explain(err)
		}
	}
	if _, err := s.Token(); !errors.Is(err, io.EOF) {
		return s.explain(err)
	}
	if s.users == 0 {
		return nil
	}
	return r.demandHashes()
}

func (s *stream) readWrapper() error {
	return s.between('{', func() error {
		key, err := s.Token()
		if err != nil {
			return err
		}
		if listKey.MatchString(fmt.Sprint(key)) {
			return s.readList()
		}
		s.ignore(fmt.Sprint(key))
		return s.Decode(new(json.RawMessage))
	})
}

func (s *stream) readList() error { return s.between('[', s.readUser) }

// between reads each member of a list or an object.
func (s *stream) between(opening json.Delim, member func() error) error {
	token, err := s.Token()
	if err == nil && token != opening {
		return fmt.Errorf("is not a list of users on line %d", s.lineAfter(0))
	}
	for err == nil && s.More() {
		err = member()
	}
	if err == nil {
		_, err = s.Token()
	}
	return err
}

func (s *stream) readUser() error {
	var object json.RawMessage
	if err := s.Decode(&object); err != nil {
		return err
	}
	s.users++
	place := Place{s.lineAfter(0) - bytes.Count(object, newline), s.users}
	s.source.rowAt(place.Line)
	return s.visit(s.user(object, place))
}

// lineAfter is the line of what follows the next bytes that are not yet parsed.
func (s *stream) lineAfter(skipped int64) int {
	var ahead lineCounter
	buffered := s.Buffered()
	_, _ = io.CopyN(io.Discard, buffered, skipped) // both ends are in memory
	_, _ = io.Copy(&ahead, buffered)
	return 1 + s.source.lines - int(ahead)
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, newline))
	return len(p), nil
}

// explain finds the line of a syntax error by parsing what is left once more. The
// error's own offset, and whether a comma is left, differ between versions of Go.
func (s *stream) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); !ok {
		return err
	}
	left, _ := io.ReadAll(s.Buffered()) // it is in memory
	value := left[len(separator.Find(left)):]
	if len(value) == 0 {
		return errCutShort
	}
	offset := int64(len(left) - len(value))
	if again, ok := errors.AsType[*json.SyntaxError](json.NewDecoder(bytes.NewReader(value)).Decode(new(any))); ok {
		offset += again.Offset - 1
	}
	return fmt.Errorf("is not valid JSON on line %d. Look for a missing or extra comma or quote, or a comment", s.lineAfter(offset))
}

func (r *reader) user(text []byte, place Place) User {
	var object map[string]any
	if json.Unmarshal(text, &object) != nil || object == nil {
		return User{Place: place, Fault: `This is not a JSON object such as {"email": "…", "password_hash": "…"}.`}
	}
	if fields, ok := object["fields"].(map[string]any); ok && object["model"] != nil {
		object = fields // Django's dumpdata
	}
	var c cells
	var keys [columnCount]string
	for _, key := range slices.Sorted(maps.Keys(object)) {
		column := columnOf(key)
		if column == unknown {
			r.ignore(key)
			continue
		}
		if keys[column] != "" {
			return User{Place: place, Fault: fmt.Sprintf("The keys %.40q and %.40q mean the same. Remove one.", keys[column], key)}
		}
		keys[column], r.sawHashes = key, r.sawHashes || column == hash
		switch value := object[key].(type) {
		case nil:
		case string:
			c[column] = value
		case bool:
			c[column] = strconv.FormatBool(value)
		case float64:
			c[column] = strconv.FormatFloat(value, 'f', -1, 64)
		default:
			return User{Place: place, Fault: fmt.Sprintf("The key %.40q holds a list or an object, not text.", key)}
		}
	}
	return c.user(place)
}
