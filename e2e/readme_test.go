package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fromReadme returns what the pattern's group matches in the README.
func fromReadme(t *testing.T, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(readRepoFile(t, "README.md"))
	require.NotNil(t, match, "the README has nothing like %s", pattern)
	return match[1]
}

func TestReadmeQueryGivesTheRowsItShows(t *testing.T) {
	s := newSpanfold(t)
	s.start()
	sample := readRepoFile(t, fromReadme(t, `--data-binary @(\S+)`))
	query := fromReadme(t, `spanfold\.db "(.+)"`)

	// The README shows sqlite3's columns, where a NULL is blank and a whole real ends in ".0".
	var want []string
	for line := range strings.Lines(fromReadme(t, "(?s)```text\n.*?--\n(.*?)```")) {
		want = append(want, regexp.MustCompile(`(\.0)? {2,}`).ReplaceAllString(strings.TrimSpace(line)+"  ", "|"))
	}
	for range 2 { // posting it again changes nothing
		s.postEvents(sample)
		var got []string
		for _, row := range s.query(t, query) {
			got = append(got, strings.ReplaceAll(row, "|NULL", "")+"|")
		}
		assert.Equal(t, want, got)
	}
	s.stop()
}
