package sqlite

// A new connection parses the schema, which takes longer than most questions. But an idle one keeps a writer
// that stops from moving its WAL into the file. So readers keep connections only while their own process writes.

import (
	"database/sql"
	"sync"
	"time"
)

const maxIdleReaders, maxIdleTime = 2, time.Minute

var idle = idleReaders{pathOf: map[*sql.DB]string{}, written: map[string]bool{}}

// idleReaders decides which pools of this process may keep idle connections.
type idleReaders struct {
	mu      sync.Mutex
	pathOf  map[*sql.DB]string
	written map[string]bool
}

func (r *idleReaders) add(pool *sql.DB, path string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pathOf[pool] = path
	pool.SetConnMaxIdleTime(maxIdleTime)
	r.apply()
}

func (r *idleReaders) remove(pool *sql.DB) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.pathOf, pool)
}

// setWritten with false closes the file's idle connections before it returns.
func (r *idleReaders) setWritten(path string, written bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.written[path] = true
	if !written {
		delete(r.written, path)
	}
	r.apply()
}

func (r *idleReaders) apply() {
	for pool, path := range r.pathOf {
		if r.written[path] {
			pool.SetMaxIdleConns(maxIdleReaders)
		} else {
			pool.SetMaxIdleConns(0)
		}
	}
}
