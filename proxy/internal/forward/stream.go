package forward

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/valise-proxy/valise/internal/chore"
)

// watchAfter spares the many answers of unknown length that end at once.
const watchAfter = 200 * time.Millisecond

// watch closes an answer that stays open when its session ends. One that has no
// end of its own, a WebSocket or an event stream, is also closed at shutdown.
func (x *exchange) watch(res *http.Response) {
	upgraded := res.StatusCode == http.StatusSwitchingProtocols
	if res.ContentLength >= 0 && !upgraded {
		return
	}
	events := strings.HasPrefix(res.Header.Get("Content-Type"), "text/event-stream")
	if events {
		res.Header.Set("X-Accel-Buffering", "no")
	}
	parent := context.WithoutCancel(x.in.Context())
	if upgraded || events {
		parent = x.Draining
	} else if x.Session == nil && x.Revoked == nil {
		return
	}
	wait := x.awaitRevocation
	if x.Session != nil {
		wait = x.Session.Watch()
	}
	ctx, cancel := context.WithCancel(parent)
	body := res.Body
	timer := time.AfterFunc(watchAfter, func() {
		_ = wait(ctx)
		_ = body.Close() // which ends the copying
	})
	x.unwatch = func() {
		timer.Stop()
		cancel()
	}
}

// awaitRevocation is Session.Watch for a guest, who may have brought a bearer.
func (x *exchange) awaitRevocation(ctx context.Context) error {
	if x.Revoked == nil {
		<-ctx.Done()
	}
	for ctx.Err() == nil && !x.Revoked(x.Bearer) {
		chore.Sleep(ctx, watchAfter)
	}
	return ctx.Err()
}
