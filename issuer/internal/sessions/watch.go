package sessions

import (
	"context"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/issuer/internal/family"
	"github.com/valise-proxy/valise/issuer/internal/route"
)

const watchInterval = 250 * time.Millisecond

// A Watcher tells clients in direct mode, by server-sent events, that their session has ended.
type Watcher struct {
	*family.Service
	shutdowns sync.Map // of each *http.Server, a context that ends when it shuts down
}

// Routes returns the watcher's route.
func (s *Watcher) Routes() []route.Route {
	return []route.Route{route.New("GET /auth/events", route.Session, s.watch)}
}

// watch also closes, without an event, when the access token is stale or has
// expired. The client then refreshes and comes back.
func (s *Watcher) watch(w http.ResponseWriter, r *http.Request, c *family.Caller) error {
	api.MarkEventStream(w.Header())
	checks, beats, shutdown := time.Tick(watchInterval), time.Tick(api.HeartbeatInterval), s.shutdown(r)
	for open := send(w, api.Heartbeat); open; {
		select {
		case <-beats:
			open = send(w, api.Heartbeat)
		case <-checks:
			err := s.Recheck(c)
			if reason, ended := api.Reason(err); ended {
				send(w, api.EndedEvent(reason))
			}
			open = err == nil
		case <-shutdown:
			open = false
		case <-r.Context().Done():
			open = false
		}
	}
	return nil
}

// send reports whether the client is still reading.
func send(w http.ResponseWriter, event string) bool {
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(2 * api.HeartbeatInterval)) // a call in process has no connection
	_, err := io.WriteString(w, event)
	return err == nil && control.Flush() == nil
}

// shutdown returns what closes when r's server shuts down, which would otherwise wait for every stream.
func (s *Watcher) shutdown(r *http.Request) <-chan struct{} {
	server, ok := r.Context().Value(http.ServerContextKey).(*http.Server)
	if !ok {
		return nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	if known, loaded := s.shutdowns.LoadOrStore(server, ctx); loaded {
		cancel()
		return known.(context.Context).Done()
	}
	server.RegisterOnShutdown(cancel)
	return ctx.Done()
}
