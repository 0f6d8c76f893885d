package api

import (
	"encoding/json"
	"net/http"
	"time"
)

// The stream of /auth/events is a Heartbeat at each HeartbeatInterval, which
// keeps it within the idle time-outs of proxies in front, and at last an EndedEvent.
const (
	Heartbeat         = ":\n\n"
	HeartbeatInterval = 15 * time.Second
)

// MarkEventStream sets the headers of server-sent events that nothing may keep or buffer.
func MarkEventStream(h http.Header) {
	h.Set("Content-Type", "text/event-stream")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Accel-Buffering", "no")
}

// EndedEvent tells a client why its session has ended.
func EndedEvent(reason Code) string {
	data, _ := json.Marshal(struct { // two strings always marshal
		Reason  Code   `json:"reason"`
		Message string `json:"message"`
	}{reason, reason.Message()})
	return "event: ended\ndata: " + string(data) + "\n\n"
}
