package store

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestErrorPattern(t *testing.T) {
	for message, want := range map[string]string{
		"":                                 "",
		"order 4711 not found":             "order # not found",
		"dial 10.0.0.7:5432 took 1.5s":     "dial # took #s",
		"at 2026-03-01 12:00:07, twice":    "at # #, twice",
		"nil map at 0xc000ab, a bad face":  "nil map at #, a bad face",
		"user7 lacks cus_Nf3kQ9xLm2Pz":     "user# lacks cus_#",
		" Größe 3\r\n  at main.go":         "Größe #",
		"Base64DecoderError: 'email'":      "Base#DecoderError: 'email'",
		"commit deadbeef, 9f3a is missing": "commit #, # is missing",

		"cart 123e4567-abcd-beef-a456-426614174000 is gone": "cart # is gone",
	} {
		assert.Equal(t, want, errorPattern(message), message)
	}
	assert.Len(t, errorPattern(strings.Repeat("x", 2*maxErrorPattern)), maxErrorPattern)
}
