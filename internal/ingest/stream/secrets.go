package stream

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"strings"
	"unicode"

	"go.opentelemetry.io/collector/config/configopaque"
)

// validateSecret reports a secret that no client could send, without quoting it.
func validateSecret(name string, secret configopaque.String) error {
	text := string(secret)
	if text != strings.TrimSpace(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("%s cannot travel in a header: it has a line break, a control character, or a space at its start or end", name)
	}
	return nil
}

// secrets are kept as digests, so that comparing them hides their lengths as well.
type secrets [][sha256.Size]byte

func newSecrets(texts ...configopaque.String) secrets {
	var digests secrets
	for _, text := range texts {
		if text != "" {
			digests = append(digests, sha256.Sum256([]byte(text)))
		}
	}
	return digests
}

// contain takes the same time whichever secret matches, if any does.
func (s secrets) contain(text string) bool {
	got := sha256.Sum256([]byte(text))
	found := 0
	for _, want := range s {
		found |= subtle.ConstantTimeCompare(got[:], want[:])
	}
	return found == 1
}
