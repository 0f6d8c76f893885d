package proxy

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/session"
)

// serveEvents streams until the session ends, and then says why.
func (p *Proxy) serveEvents(w http.ResponseWriter, r *http.Request) error {
	s, err := p.sessions.Current(r)
	if _, ended := api.Reason(err); err != nil && !ended {
		return err
	}
	api.MarkEventStream(w.Header())
	if s != nil {
		s.SetCookie(r.Context(), w.Header())
		err = p.beat(w, r, s)
	}
	if reason, ended := api.Reason(err); ended {
		_, _ = io.WriteString(w, api.EndedEvent(reason))
	}
	return nil
}

// beat sends comments for as long as the session, the client and the process last.
func (p *Proxy) beat(w http.ResponseWriter, r *http.Request, s *session.Session) error {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	stopped, watch := make(chan error, 1), s.Watch()
	go func() { stopped <- watch(ctx) }()
	for {
		_, _ = io.WriteString(w, api.Heartbeat)
		if err := http.NewResponseController(w).Flush(); err != nil {
			return err
		}
		select {
		case <-time.After(api.HeartbeatInterval):
		case <-p.draining.Done():
			return nil
		case err := <-stopped:
			return err
		}
	}
}
