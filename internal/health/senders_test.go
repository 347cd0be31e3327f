package health

import (
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSendersAndTheirTextAreBounded(t *testing.T) {
	r := newRegistry()
	long := "a" + strings.Repeat("é", 10_000)
	steady := Sender{Service: long, Client: long}
	for i := range 2 * MaxSenders {
		r.Count(Sender{Service: "z" + strconv.Itoa(i)}, Counts{Accepted: 1}, "")
		if i%100 == 0 {
			time.Sleep(time.Millisecond) // for a coarse clock
			r.Count(steady, Counts{Refused: 1}, long)
		}
	}
	senders := r.Senders()
	require.Len(t, senders, MaxSenders)
	assert.Equal(t, Counts{Refused: 20}, senders[0].Counts, "one that keeps sending is not forgotten")
	for _, text := range []string{senders[0].Service, senders[0].Client, senders[0].Problem} {
		assert.LessOrEqual(t, len(text), maxProblemBytes)
		assert.True(t, utf8.ValidString(text))
	}
}
