package family

import (
	"context"
	"hash/maphash"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/valise-proxy/valise/internal/database"
)

const (
	// FlushInterval is how often FlushUsage should be called.
	FlushInterval = 45 * time.Second

	usageShards = 64
	// A shard that is full drops the use of a further family until the next flush.
	maxPerShard = 8192
	flushBatch  = 200
)

// usage is when families were last used, as far as the database does not know
// yet. It is in shards so that requests seldom meet at a lock.
type usage struct {
	seed   maphash.Seed
	shards [usageShards]shard
}

type shard struct {
	sync.Mutex
	used map[string]int64 // in Unix milliseconds
	_    [48]byte         // fills a cache line
}

func newUsage() *usage {
	u := &usage{seed: maphash.MakeSeed()}
	for i := range u.shards {
		u.shards[i].used = map[string]int64{}
	}
	return u
}

func (u *usage) shard(family string) *shard {
	return &u.shards[maphash.String(u.seed, family)%usageShards]
}

func (u *usage) note(family string, now time.Time) {
	s := u.shard(family)
	s.Lock()
	if len(s.used) < maxPerShard {
		s.used[family] = now.UnixMilli()
	}
	s.Unlock()
}

// latest returns f's last use, stored or not.
func (u *usage) latest(f *Family) time.Time {
	s := u.shard(f.ID)
	s.Lock()
	defer s.Unlock()
	if millis, ok := s.used[f.ID]; ok {
		return later(f.LastUsedAt, time.UnixMilli(millis).UTC())
	}
	return f.LastUsedAt
}

// drain empties the shards, which keep their room.
func (u *usage) drain() map[string]int64 {
	all := map[string]int64{}
	for i := range u.shards {
		s := &u.shards[i]
		s.Lock()
		maps.Copy(all, s.used)
		clear(s.used)
		s.Unlock()
	}
	return all
}

// FlushUsage stores last_used_at, a batch at a time so that other writes get their turn.
func (s *Service) FlushUsage(ctx context.Context) error {
	used := s.usage.drain()
	for batch := range slices.Chunk(slices.Sorted(maps.Keys(used)), flushBatch) {
		err := s.DB.Tidy(ctx, func(tx *database.Tx) error {
			for _, id := range batch {
				if err := tx.Exec(`UPDATE families SET last_used_at = $1 WHERE id = $2 AND last_used_at < $1`, used[id], id); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
