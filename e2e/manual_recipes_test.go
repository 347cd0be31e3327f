package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"

	_ "github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/chtest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// recipeResult is what a recipe gives for testdata/sample.ndjson, as worked out from that file.
type recipeResult struct {
	// columns shows a column recipe's values. The rows are the sample's requests, the quickest first.
	columns string
	rows    []string
}

var recipeResults = map[string]recipeResult{
	"The slowest statement": {columns: "slowest_statement", rows: []string{
		"SELECT * FROM books WHERE id = $1", "INSERT INTO orders (user_id, total) VALUES (?)", "SELECT * FROM books LIMIT ?", "NULL"}},
	"Queries in a loop":               {columns: "statements, repeats", rows: []string{"1|0", "1|0", "2|39", "0|0"}},
	"The share of time spent waiting": {columns: "waited_ms, round(100 * waited_share)", rows: []string{"3.5|29", "87.5|91", "161|88", "3001|100"}},
	"Whom a request called": {columns: "callees", rows: []string{
		`["postgresql/books"]`, `["payments.example.com","postgresql/books"]`, `["postgresql/books"]`, `["payments.example.com"]`}},
	"The last error":   {columns: "last_error", rows: []string{"NULL", "NULL", "NULL", "the payment provider timed out"}},
	"Classes of speed": {columns: "speed", rows: []string{"1", "1", "2", "3"}},
	"Users without their names": {
		columns: "length(customer), CASE WHEN user_id = customer THEN 'hashed' END",
		rows:    []string{"64|hashed", "64|hashed", "64|hashed", "64|hashed"},
	},
	"Traffic and failures by route":        {rows: []string{"POST /orders|2|1", "GET /books|1|0", "GET /books/:id|1|0"}},
	"The slowest request of the last hour": {rows: []string{"a2f1a68a3cf7bab14245ba34e6a348b6|3012"}},
	"The costliest statements":             {rows: []string{"SELECT name FROM authors WHERE id = $1|40|152", "SELECT * FROM books LIMIT ?|1|9"}},
	"The users whom an error hit":          {rows: []string{"PaymentError|u-42|1"}},
	"The mean duration over a long time":   {rows: []string{"bookshop|826"}},
	"Spans by an attribute":                {rows: []string{"POST /orders"}},
}

func TestRecipes(t *testing.T) {
	databases := map[string]func(testing.TB) string{"SQLite": nil, "PostgreSQL": pgtest.Database, "ClickHouse": chtest.Database}
	for name, create := range databases {
		t.Run(name, func(t *testing.T) {
			s := newSpanfold(t)
			if create != nil {
				s.database = create(t)
				s.env = []string{"SPANFOLD_DATABASE=" + s.database}
			}
			tried := s.tryRecipes(name)
			assert.ElementsMatch(t, slices.Collect(maps.Keys(recipeResults)), tried)
		})
	}
}

// tryRecipes returns the headings of the recipes that are for this database. Those in SQL come first,
// since they would not find the user whom a column anonymizes.
func (s *spanfold) tryRecipes(database string) (tried []string) {
	blocks := codeBlocks(s.t, "docs/recipes.md")
	sample := readRepoFile(s.t, "testdata/sample.ndjson")
	s.start()
	s.postEvents(sample)
	definition := ""
	for _, block := range blocks {
		firstLine, _, _ := strings.Cut(block.code, "\n")
		if block.language == "yaml" {
			definition += block.code
		} else if !strings.HasPrefix(firstLine, "--") || strings.Contains(firstLine, database) {
			s.awaitRows(block.code, recipeResults[block.heading].rows...)
			tried = append(tried, block.heading)
		}
	}

	s.stop()
	s.writeFile("definitions/shop.yaml", definition)
	s.start()
	s.rebuild()
	for _, block := range blocks[1:] { // the first is the head of the file
		if block.language == "yaml" {
			want := recipeResults[block.heading]
			require.NotEmpty(s.t, want.columns, "no result is expected for %q", block.heading)
			s.awaitRows("SELECT "+want.columns+" FROM shop_request ORDER BY duration_ms", want.rows...)
			tried = append(tried, block.heading)
		}
	}
	return tried
}
