package main

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLoadSendsWhatItCountsUnderFreshIDs(t *testing.T) {
	var mutex sync.Mutex
	spanID, ids := regexp.MustCompile(`(?m)^\{"(?:span|transaction)": ?\{.*?"id": ?"([0-9a-f]{16})"`), map[string]bool{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		unpacked, err := gzip.NewReader(r.Body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		body, err := io.ReadAll(unpacked)
		assert.NoError(t, err)
		mutex.Lock()
		defer mutex.Unlock()
		for _, match := range spanID.FindAllSubmatch(body, -1) {
			ids[string(match[1])] = true
		}
		w.WriteHeader(http.StatusAccepted)
	}))
	defer server.Close()
	sources, err := readSources("../../testdata/agents")
	require.NoError(t, err)
	b, p := &bench{sources: sources}, &process{intake: server.Listener.Addr().String()}

	l := b.newLoad(300, true)
	require.Greater(t, b.passes, uint64(1))
	require.NoError(t, l.send(t.Context(), p, 4))
	assert.Len(t, ids, l.records.spans)
	assert.ErrorContains(t, b.newLoad(1, false).send(t.Context(), p, 1), "the intake answered 400")
}
