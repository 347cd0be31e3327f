package definition

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// inFolder makes a new folder with these files the working directory, so that faults have short paths.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o700))
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

func loadText(t *testing.T, text string) ([]*Pool, error) {
	t.Helper()
	inFolder(t, map[string]string{"p.yaml": text})
	return Load([]string{"p.yaml"})
}

func mustLoad(t *testing.T, text string) *Pool {
	t.Helper()
	pools, err := loadText(t, text)
	require.NoError(t, err)
	return pools[1]
}

func columnNames(table *Table, keep func(*Column) bool) string {
	var names []string
	for _, column := range table.Columns {
		if keep(column) {
			names = append(names, column.Name)
		}
	}
	return strings.Join(names, " ")
}

func every(*Column) bool { return true }

func TestBuiltInPool(t *testing.T) {
	pools, err := Load(nil)
	require.NoError(t, err)
	require.Len(t, pools, 1)
	base := pools[0].Base
	assert.Equal(t, "requests", base.Name)
	assert.Equal(t, "requests_statistics", pools[0].StatisticsName())
	assert.Equal(t, "trace_id request_id start_time duration duration_ms service_name service_version environment "+
		"host_name request_name failed weight span_count failed_spans dropped_spans db_calls db_time_ms "+
		"http_calls http_time_ms http_method http_status url_path user_id error_count error_type", columnNames(base, every))
	assert.Equal(t, "service_name environment request_name failed", columnNames(base, func(c *Column) bool { return c.Dimension }))
	assert.Equal(t, "duration duration_ms db_calls db_time_ms http_calls http_time_ms", columnNames(base, func(c *Column) bool { return c.Measure.Sum }))

	var faults Faults
	checkPool(pools[0], &faults)
	assert.NoError(t, faults.Err())
}

const smallest = `when: "true"`

func TestFolders(t *testing.T) {
	inFolder(t, map[string]string{
		"d/b.yml": smallest, "d/a.yaml": smallest, "d/C.YAML": smallest, "extra.yaml": smallest,
		"d/._a.yaml": "\x00", "d/a.yaml~": "[", "d/notes.txt": "[", "d/below/e.yaml": "[", "empty/notes.txt": "",
	})
	pools, err := Load([]string{"extra.yaml", "d", "./d/a.yaml", "empty"})
	require.NoError(t, err)
	var tables []string
	for _, pool := range pools {
		tables = append(tables, pool.Base.Name)
	}
	assert.Equal(t, []string{"requests", "extra_request", "C_request", "a_request", "b_request"}, tables)
}

func TestFaultsOfFiles(t *testing.T) {
	const column = ": {columns: [{name: n, value: span.name}]}}"
	for want, files := range map[string]map[string]string{
		`b/Shop.yml: the name "Shop_request" is taken by a table at a/shop.yaml`:                           {"a/shop.yaml": smallest, "b/Shop.yml": smallest},
		`b/x_y.yaml: the name "x_y_request" is taken by a table at a/x.yaml:1`:                             {"a/x.yaml": "details: {y_request" + column, "b/x_y.yaml": smallest},
		`a/x.yaml:1: the name "x_request" is taken by a table at a/x.yaml`:                                 {"a/x.yaml": "details: {request" + column},
		`a/x.yaml: the name "x_statistics" is taken by a table at a/x.yaml:1`:                              {"a/x.yaml": "details: {statistics" + column},
		`a/requests.yaml: the name "requests_statistics" is taken by the statistics of built-in`:           {"a/requests.yaml": smallest},
		`a/spanfold.yaml: the name "spanfold_request" starts with spanfold_, which is reserved`:            {"a/spanfold.yaml": smallest},
		`a/sqlite.yaml: the name "sqlite_request" starts with sqlite_, which is reserved; rename the file`: {"a/sqlite.yaml": smallest},
		`_statistics" has 64 bytes; the limit is 63`:                                                       {"a/" + strings.Repeat("n", 53) + ".yaml": smallest},
		`a/x.yaml: the file is longer than the limit of 4194304 bytes`:                                     {"a/x.yaml": strings.Repeat("#", maxFileBytes+1)},
		`a: a definition's name ends in .yaml, .yml or .xml`:                                               {"a": smallest},
		`a: no such file or directory`:                                                                     {},
	} {
		t.Run(want, func(t *testing.T) {
			files["b/notes.txt"] = ""
			inFolder(t, files)
			_, err := Load([]string{"a", "b"})
			assert.ErrorContains(t, err, want)
		})
	}
}

func TestAllFaultsAreReportedInOrder(t *testing.T) {
	inFolder(t, map[string]string{"a.yaml": "columns:\n- {name: x}\n- {name: y, take: most}\n", "b.yaml": "when:\n"})
	_, err := Load([]string{"b.yaml", "a.yaml"})
	assert.EqualError(t, err, `a.yaml:2: column "x": it needs a value, since it is no count, duration or timestamp
a.yaml:3: "most" is not one of first, last, count, sum, min, max, longest, any, all, distinct, list, elapsed
b.yaml:1: the key "when" has no value`)
}

func repeated(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestLimits(t *testing.T) {
	columns := func(count int) string { return "columns:\n" + repeated(count, "- {name: c%d, take: count}\n") }
	details := func(count int) string {
		return "details:\n" + repeated(count, "  d%d: {columns: [{name: n, value: span.name}]}\n")
	}
	assert.Len(t, mustLoad(t, columns(338)).Base.Columns, 350)
	assert.Len(t, mustLoad(t, details(100)).Details, 100)

	aliases := "details:\n  first:\n    columns: &all\n    - &one {name: n, parent: n, categories: [" + repeated(999, "%d, ") + "]}\n" +
		strings.Repeat("    - *one\n", 999) + repeated(999, "  d%d: {columns: *all}\n")
	for want, text := range map[string]string{
		"p.yaml:340: the table p_request has 351 columns; the limit is 350": columns(339),
		"p.yaml: 101 detail tables; the limit is 100":                       details(101),
		"p.yaml:2: 1001 entries; the limit is 1000":                         columns(1001),
		"p.yaml: more entries than the limit of 250000":                     aliases,
		"\nmore faults follow":                                              repeated(500, "key%d: 1\n"),
	} {
		_, err := loadText(t, text)
		require.ErrorContains(t, err, want)
		assert.LessOrEqual(t, strings.Count(err.Error(), "\n"), maxFaults)
	}
}
