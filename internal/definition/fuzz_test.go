package definition

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

func FuzzYAML(f *testing.F) {
	fuzzSyntax(f, readYAML, []string{"requests.yaml", "testdata/flags.yaml"},
		"", "---\n---\nwhen: true", "```yaml\nwhen: x\n```", "columns:\n\t- name: a", "columns: &a [*a]", "details: &a {d: *a}",
		"columns:\n\u00a0\u00a0- {name: “a”, take: count}",
		"columns:\n- &a {name: a, take: count}\n- {<<: *a, name: b}",
		"columns:\n- {name: a, parent: b, categories: [1, .nan]}\n- {name: b, parent: a, categories: []}",
		"details:\n  d: {module: M, event: 1, columns: [{name: a, type: string, param: 1}]}")
}

func FuzzXML(f *testing.F) {
	fuzzSyntax(f, readXML, []string{"testdata/flags.xml", "../../config/definitions/web.xml"},
		"", "<a>", pasted, `<!DOCTYPE a [<!ENTITY e "x">]><a b="&e;"/>`,
		`<APMLogAnalyzerEntry eventid="7" module="M" paramid="1" name="a" type="2" tablename="t" tabletype="1" flags="-1"/>`)
}

// fuzzSyntax holds that a fault names a line of the file, that a definition
// without one can become tables, and that saving it on Windows changes nothing.
func fuzzSyntax(f *testing.F, read syntax, files []string, texts ...string) {
	for _, file := range files {
		content, err := os.ReadFile(file)
		require.NoError(f, err)
		f.Add(content)
	}
	for _, text := range texts {
		f.Add([]byte(text))
	}
	load := func(content []byte) (*Pool, *Faults) {
		pool, faults := newPool("p", "file"), new(Faults)
		read(pool, content, faults)
		checkPool(pool, faults)
		checkTableNames([]*Pool{pool}, faults)
		return pool, faults
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		pool, faults := load(content)
		for _, fault := range faults.list {
			require.NotEmpty(t, fault.Cause)
			require.Equal(t, "file", fault.Position.File, fault.Cause)
			require.LessOrEqual(t, fault.Position.Line, len(content)+1, fault.Cause)
		}
		if faults.Len() > 0 {
			return
		}
		for _, table := range pool.Tables() {
			requireSound(t, table)
		}
		if utf8.Valid(content) && !bytes.ContainsAny(content, "\r\x00") {
			saved, faults := load([]byte("\ufeff" + strings.ReplaceAll(string(content), "\n", "\r\n")))
			require.NoError(t, faults.Err())
			require.Equal(t, pool, saved)
		}
	})
}

func requireSound(t *testing.T, table *Table) {
	for _, c := range table.Columns {
		require.Same(t, c, table.Column(c.Name), "a name stands for one column")
		require.True(t, utf8.ValidString(c.Name) && len(c.Name) <= maxNameBytes, "%q", c.Name)
		require.NotEmpty(t, c.Type, c.Name)
		require.GreaterOrEqual(t, min(c.Length, c.Param, c.Group, int(c.Unit)), 0, c.Name)
		if c.Parent != "" {
			require.NotNil(t, table.Column(c.Parent), c.Name)
		}
		for i := 1; i < len(c.Categories); i++ {
			require.True(t, c.Categories[i-1] < c.Categories[i], "%s: %v", c.Name, c.Categories)
		}
	}
}
