// Package checklist writes the findings of "valise check", one to a line.
package checklist

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/valise-proxy/valise/internal/api"
)

var errFaults = errors.New("the check found faults")

// A List is written as it grows.
type List struct {
	out    io.Writer
	faulty bool
}

// New returns an empty list.
func New(out io.Writer) *List { return &List{out: out} }

// OK adds something that works.
func (l *List) OK(topic, format string, args ...any) { l.add("ok", topic, format, args) }

// Note adds something that is no fault, but good to know.
func (l *List) Note(topic, format string, args ...any) { l.add("note", topic, format, args) }

// Fault adds something that must be changed.
func (l *List) Fault(topic, format string, args ...any) {
	l.faulty = true
	l.add("FAULT", topic, format, args)
}

// Failed adds err as a fault, in the words meant for the log, and reports whether there was one.
func (l *List) Failed(topic string, err error) bool {
	if e, ok := errors.AsType[*api.Error](err); ok && e.Cause != nil {
		err = e.Cause
	}
	if err != nil {
		l.Fault(topic, "%v", err)
	}
	return err != nil
}

// Err fails if the list has a fault.
func (l *List) Err() error {
	if l.faulty {
		return errFaults
	}
	return nil
}

func (l *List) add(verdict, topic, format string, args []any) {
	fmt.Fprintf(l.out, "%-5s  %-9s  %s\n", verdict, topic, strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " "))
}
