package search

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]Terms{
		`labels.tenant: t-3 user.name : "Ada L"`:   {Conditions: []Condition{{"labels.tenant", "t-3"}, {"user.name", "Ada L"}}},
		`java.io.IOException: "x" db.example:5432`: {Words: []string{"java.io.IOException:", "x", "db.example:5432"}},
		"order 1200":               {Words: []string{"order", "1200"}},
		" order_id = 1200 ":        {Conditions: []Condition{{"order_id", "1200"}}},
		`user.name=“Ada L” timed`:  {Conditions: []Condition{{"user.name", "Ada L"}}, Words: []string{"timed"}},
		"status!=2xx duration>=2s": {Conditions: []Condition{{"status", "!=2xx"}, {"duration", ">=2s"}}},
		`/cart?id=7 "a=b" ""`:      {Words: []string{"/cart?id=7", "a=b"}},
	} {
		assert.Equal(t, want, Parse(text), text)
	}
}

func TestKeysAreGuessed(t *testing.T) {
	keys := knownKeys{
		"labels.order_id": {"o-17": true, "o-4f2": true}, "user.id": {"7": true, "8": true}, "http.route": {"/cart": true, "/pay": true},
	}
	assert.Equal(t, []string{"labels.order_id"}, keys.guesses("o-99ab", nil))
	assert.Equal(t, []string{"user.id"}, keys.guesses("1200", nil))
	assert.Equal(t, []string{"labels.order_id"}, keys.guesses("1200", []string{"Order"}))
	assert.Equal(t, []string{"labels.order_id", "order_id"}, keys.spellings("order_id"))
	assert.Equal(t, []string{"rare", "labels.rare"}, keys.spellings("rare"))
}
