package session

import (
	"hash/maphash"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"
)

// What memory holds at most. All of it can be had again from a cookie or the ledger.
const (
	openedBytes = 16 << 20
	newestBytes = 8 << 20
	maxMemos    = 200_000
)

const offersPerPlace = 16

// memory is what keeps the ledger off the path of a request.
type memory struct {
	seed   maphash.Seed
	opened *otter.Cache[cookieKey, *ticket] // by cookie
	newest *otter.Cache[string, *ticket]    // by session, for requests that a rotation overtook
	memos  *otter.Cache[string, *memo]      // by session
}

// A cookieKey stands for a cookie, at a fraction of its size. A sealed value ends
// in its MAC, so only a holder of the cookie can name its key; the checksum tells
// a damaged copy from it.
type cookieKey struct {
	mac      [40]byte
	checksum uint64
}

func (m *memory) keyOf(cookie string) cookieKey {
	key := cookieKey{checksum: maphash.String(m.seed, cookie)}
	copy(key.mac[:], cookie[max(0, len(cookie)-len(key.mac)):])
	return key
}

func newMemory() *memory {
	return &memory{
		seed:   maphash.MakeSeed(),
		opened: ticketCache[cookieKey](openedBytes),
		newest: ticketCache[string](newestBytes),
		memos:  otter.Must(&otter.Options[string, *memo]{MaximumSize: maxMemos}),
	}
}

func ticketCache[K comparable](bytes uint64) *otter.Cache[K, *ticket] {
	return otter.Must(&otter.Options[K, *ticket]{MaximumWeight: bytes, Weigher: func(_ K, t *ticket) uint32 { return t.weight() }})
}

// offer keeps an opened cookie by chance. One that keeps coming is in before long,
// while a crowd too large to fit does not pay to push each other out.
func (m *memory) offer(key cookieKey, t *ticket) {
	if rand.N(offersPerPlace) == 0 {
		m.opened.Set(key, t)
	}
}

// latest returns t, or a later generation if one is remembered.
func (m *memory) latest(t *ticket) *ticket {
	if known, ok := m.newest.GetIfPresent(t.id); ok && (known.generation > t.generation || known.generation == t.generation && t.pair == nil) {
		return known
	}
	return t
}

// keep remembers t unless a later generation is known.
func (m *memory) keep(t *ticket) {
	m.newest.Compute(t.id, func(known *ticket, found bool) (*ticket, otter.ComputeOp) {
		if found && known.generation >= t.generation {
			return known, otter.CancelOp
		}
		return t, otter.WriteOp
	})
}

func (m *memory) memo(id string) *memo {
	if known, ok := m.memos.GetIfPresent(id); ok {
		return known
	}
	known, _ := m.memos.SetIfAbsent(id, &memo{})
	return known
}

// A memo is what this process knows of one session.
type memo struct {
	mu sync.Mutex
	knowledge
}

type knowledge struct {
	generation int64   // the newest
	handoff    handoff // the ledger's, and sightings that are not there yet
	attempt    *attempt
}

// An attempt is a refresh that is under way or has failed.
type attempt struct {
	began    time.Time // on the real clock
	obstacle error     // what to tell a request that cannot wait for it
	failures int
	retryAt  time.Time
}

func (m *memo) read() knowledge {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.knowledge
}

func (m *memo) update(change func(*knowledge)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.knowledge)
}
