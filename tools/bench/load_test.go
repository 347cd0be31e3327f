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
	recordings, err := readRecordings("../../testdata/agents")
	require.NoError(t, err)
	t.Run("shop", func(t *testing.T) { testLoad(t, nil) })
	t.Run("recordings", func(t *testing.T) { testLoad(t, recordings) })
}

func testLoad(t *testing.T, recordings []recording) {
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
	b, p := &bench{generator: newGenerator(1, recordings)}, &process{intake: server.Listener.Addr().String()}

	var spans int
	for b.generator.passes < 2 {
		l, err := b.newLoad(5000, true)
		require.NoError(t, err)
		require.NoError(t, l.send(t.Context(), p, 4))
		spans += l.records.spans
	}
	assert.Len(t, ids, spans)

	plain, err := b.newLoad(1, false)
	require.NoError(t, err)
	assert.ErrorContains(t, plain.send(t.Context(), p, 1), "the intake answered 400")
}
