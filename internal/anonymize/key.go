// Package anonymize has the keyed hash of anonymized columns, and puts it in
// the places that their clear values came from.
package anonymize

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

const maxKeyFileBytes = 4 << 10

// Key makes hashes, once it is loaded.
type Key struct {
	secret configopaque.String
	file   string
}

// NewKey returns the key that the pools need, or nil if they anonymize nothing.
// A secret goes before a file. No file is touched until Load.
func NewKey(pools []*definition.Pool, secret configopaque.String, file string) (*Key, error) {
	for _, pool := range pools {
		for _, table := range pool.Tables() {
			for _, column := range table.Columns {
				if !column.Anonymized {
					continue
				}
				if secret == "" && file == "" {
					return nil, fmt.Errorf("%s: column %q is anonymized: set anonymization_key or anonymization_key_file", column.Position, column.Name)
				}
				return &Key{secret: secret, file: file}, nil
			}
		}
	}
	return nil, nil
}

// Load reads the key's file, and makes it if it is missing. A nil key needs none.
func (k *Key) Load() error {
	if k == nil || k.secret != "" {
		return nil
	}
	secret, err := readSecret(k.file)
	if errors.Is(err, fs.ErrNotExist) {
		if err = createSecret(k.file); err == nil {
			secret, err = readSecret(k.file)
		}
	}
	if err != nil {
		return fmt.Errorf("anonymization_key_file %s: %w", k.file, err)
	}
	k.secret = secret
	return nil
}

func readSecret(path string) (configopaque.String, error) {
	content, err := textfile.ReadBytes(path, maxKeyFileBytes)
	if err != nil {
		return "", err
	}
	if content, err = textfile.Decode(content); err != nil {
		return "", err
	}
	if content = bytes.TrimSpace(content); len(content) == 0 {
		return "", errors.New("the file is empty: restore the key, or delete the file to get a new one")
	}
	return configopaque.String(content), nil
}

// createSecret links a finished file into place, so that of several starts at once one key wins.
func createSecret(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*") // mode 0600
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }() // gone already after a rename
	var random [sha256.Size]byte
	_, _ = rand.Read(random[:]) // never fails
	_, err = fmt.Fprintf(draft, "%x\n", random)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err = os.Link(draft.Name(), path); err != nil {
		if _, missing := os.Lstat(path); missing == nil {
			return nil
		}
		// Some file systems have no hard links.
		if err = os.Rename(draft.Name(), path); err != nil {
			return err
		}
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = errors.Join(folder.Sync(), folder.Close()) // not every system can sync a folder
	}
	return nil
}

// Hash is HMAC-SHA-256 in lower-case hex.
type Hash string

// Hash returns the hash of a text.
func (k *Key) Hash(text string) Hash {
	mac := hmac.New(sha256.New, []byte(k.secret))
	mac.Write([]byte(text))
	return Hash(hex.EncodeToString(mac.Sum(nil)))
}

// IsHash reports whether text has the form of a hash.
func IsHash(text string) bool {
	return len(text) == 2*sha256.Size && strings.Trim(text, "0123456789abcdef") == ""
}

// Integer returns the first 63 bits.
func (h Hash) Integer() int64 {
	bits, _ := strconv.ParseUint(string(h[:16]), 16, 64) // a Hash is hex
	return int64(bits >> 1)
}
