package api

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spanfold/spanfold/internal/storage"
)

func TestCSVHasNoFormulas(t *testing.T) {
	for _, text := range []string{"=A1", "+1", "-1", "@SUM(A1)", " =A1", "\tx", "\r=A1", "＝A1"} {
		assert.Equal(t, "'"+text, csvField(storage.TextValue(text)))
	}
	assert.Equal(t, []string{"a=b", "-1.5", ""}, []string{csvField(storage.TextValue("a=b")), csvField(storage.FloatValue(-1.5)), csvField(storage.Value{})})
}
