package anonymize

import (
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
)

// Test case 2 of RFC 4231.
const (
	rfcText = "what do ya want for nothing?"
	rfcHash = Hash("5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843")
)

func poolsWith(anonymized bool) []*definition.Pool {
	column := &definition.Column{Name: "user", Anonymized: anonymized, Position: definition.Position{File: "shop.yaml"}}
	return []*definition.Pool{{Base: &definition.Table{Columns: []*definition.Column{column}}}}
}

func TestSecretGoesBeforeTheFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "key")
	key, err := NewKey(poolsWith(true), "Jefe", file)
	require.NoError(t, err)
	require.NoError(t, key.Load())
	assert.Equal(t, rfcHash, key.Hash(rfcText))
	assert.EqualValues(t, 0x5bdcc146bf60754e>>1, rfcHash.Integer())
	assert.NoFileExists(t, file)
}

func TestOnlyAnAnonymizedColumnNeedsAKey(t *testing.T) {
	_, err := NewKey(poolsWith(true), "", "")
	require.ErrorContains(t, err, `shop.yaml: column "user" is anonymized: set anonymization_key or anonymization_key_file`)

	file := filepath.Join(t.TempDir(), "key")
	key, err := NewKey(poolsWith(false), "", file)
	require.NoError(t, err)
	require.NoError(t, key.Load())
	assert.NoFileExists(t, file)
}

func TestKeyFileAsEditorsSaveIt(t *testing.T) {
	key := Key{file: filepath.Join(t.TempDir(), "key")}
	for _, content := range []string{"Jefe", "Jefe\n", "\ufeffJefe\r\n\r\n", "\xff\xfeJ\x00e\x00f\x00e\x00\r\x00\n\x00"} {
		require.NoError(t, os.WriteFile(key.file, []byte(content), 0o600))
		loaded := key
		require.NoError(t, loaded.Load())
		assert.Equal(t, rfcHash, loaded.Hash(rfcText), "%q", content)
	}
	require.NoError(t, os.WriteFile(key.file, []byte("\r\n"), 0o600))
	assert.ErrorContains(t, key.Load(), key.file+": the file is empty")
}

func TestStartsAtOnceShareOnePrivateFile(t *testing.T) {
	folder := t.TempDir()
	keys := make([]Key, 8)
	var starts sync.WaitGroup
	for i := range keys {
		keys[i].file = filepath.Join(folder, "key")
		starts.Go(func() { assert.NoError(t, keys[i].Load()) })
	}
	starts.Wait()
	for _, key := range keys {
		assert.Equal(t, keys[0].Hash("x"), key.Hash("x"))
	}
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Len(t, entries, 1)
	if runtime.GOOS != "windows" {
		info, err := entries[0].Info()
		require.NoError(t, err)
		assert.Equal(t, os.FileMode(0o600), info.Mode())
	}
	other := Key{file: filepath.Join(folder, "other")}
	require.NoError(t, other.Load())
	assert.NotEqual(t, keys[0].Hash("x"), other.Hash("x"))
}
