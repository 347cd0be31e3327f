package textfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecode(t *testing.T) {
	for name, saved := range map[string]string{
		"plain":               "aä\n😀\n",
		"mark":                "\ufeffaä\n😀\n",
		"two marks":           "\ufeff\ufeffaä\n😀\n",
		"CRLF":                "aä\r\n😀\r\n",
		"CR":                  "aä\r😀\r",
		"DOS end of file":     "aä\r\n😀\r\n\x1a",
		"UTF-16LE":            "\xff\xfea\x00\xe4\x00\r\x00\n\x00\x3d\xd8\x00\xde\n\x00",
		"UTF-16BE":            "\xfe\xff\x00a\x00\xe4\x00\n\xd8\x3d\xde\x00\x00\n",
		"UTF-16LE, with none": "a\x00\xe4\x00\n\x00\x3d\xd8\x00\xde\n\x00",
		"UTF-16BE, with none": "\x00a\x00\xe4\x00\n\xd8\x3d\xde\x00\x00\n",
		"UTF-32LE":            "\xff\xfe\x00\x00a\x00\x00\x00\xe4\x00\x00\x00\n\x00\x00\x00\x00\xf6\x01\x00\n\x00\x00\x00",
		"UTF-32BE":            "\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x00\xe4\x00\x00\x00\n\x00\x01\xf6\x00\x00\x00\x00\n",
	} {
		t.Run(name, func(t *testing.T) {
			text, err := Decode([]byte(saved))
			require.NoError(t, err)
			assert.Equal(t, "aä\n😀\n", string(text))
		})
	}
}

func TestDecodeTakesTinyFiles(t *testing.T) {
	for saved, want := range map[string]string{"": "", "a": "a", "\ufeff": "", "\xff\xfe": ""} {
		text, err := Decode([]byte(saved))
		require.NoError(t, err)
		assert.Equal(t, want, string(text))
	}
}

func TestDecodeDoesNotGuessACodePage(t *testing.T) {
	_, err := Decode([]byte("one\r\ntwo\r\nGr\xf6\xdfe\r\n"))
	assert.EqualError(t, err, "line 3: the text is not UTF-8; save the file as UTF-8")
}

func TestReadBytes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	_, err := ReadBytes(path, 5)
	require.ErrorIs(t, err, fs.ErrNotExist)

	require.NoError(t, os.WriteFile(path, []byte("12345"), 0o600))
	content, err := ReadBytes(path, 5)
	require.NoError(t, err)
	assert.Equal(t, "12345", string(content))

	_, err = ReadBytes(path, 4)
	assert.EqualError(t, err, "the file is longer than the limit of 4 bytes")
}
