package demo

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"time"

	_ "modernc.org/sqlite" // the catalog's database

	apm "github.com/spanfold/spanfold/apptelemetry"
)

// These follow files/catalog.sql.
const (
	productCount   = 30
	categoryCount  = 3
	soldOutProduct = 13
)

type product struct {
	ID, Cents int
	Name      string
	Stars     float64
}

// catalog keeps products and their stock in SQL. Its faults are there to be found.
type catalog struct {
	db                   *sql.DB
	database             *apm.Module
	list, search         apm.Event
	read, write          apm.Event
	fetched, boundValues apm.Event
	queries              *apm.Counter
}

func openCatalogDatabase() (*sql.DB, error) {
	script, err := files.ReadFile("files/catalog.sql")
	if err != nil {
		return nil, err
	}
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // each connection would have a database of its own
	if _, err := db.Exec(string(script)); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

func newCatalog(app *apm.Application, db *sql.DB) http.Handler {
	products, database := app.RegisterModule("Products"), app.RegisterModule("Database")
	c := &catalog{
		db: db, database: database,
		list:        products.RegisterEvent(1, apm.LevelLog, "List", "category"),
		search:      products.RegisterEvent(2, apm.LevelNormal, "Search", "text", "order"),
		read:        database.RegisterEvent(1, apm.LevelNormal, "Read", "table"),
		write:       database.RegisterEvent(2, apm.LevelNormal, "Write", "table"),
		fetched:     database.RegisterEvent(3, apm.LevelDetail, "Fetched", "rows"),
		boundValues: database.RegisterEvent(4, apm.LevelDebug, "Bound", "value"),
		queries:     app.RegisterCounter("shop.queries", "{query}"),
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /categories/{id}", c.answer(c.listCategory))
	mux.HandleFunc("GET /matches", c.answer(c.findMatches))
	mux.HandleFunc("GET /items/{id}", c.answer(c.findItem))
	mux.HandleFunc("POST /reservations/{id}", c.answer(c.reserve))
	return mux
}

func (c *catalog) answer(handle func(*http.Request) ([]product, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		products, err := handle(r)
		switch {
		case errors.Is(err, sql.ErrNoRows):
			http.NotFound(w, r)
		case err != nil:
			c.database.Error(r.Context(), err.Error())
			http.Error(w, "the catalog's database failed", http.StatusInternalServerError)
		default:
			_ = json.NewEncoder(w).Encode(products) // fails only if the caller has left
		}
	}
}

// listCategory is the N+1: one query for the list, and one more for each product in it.
func (c *catalog) listCategory(r *http.Request) ([]product, error) {
	category, _ := strconv.Atoi(r.PathValue("id")) // no product is in category 0
	ctx, block := c.list.Enter(r.Context(), apm.Int(category))
	defer block.Leave()
	products, err := c.products(ctx, "SELECT id, name, cents FROM products WHERE category = ?", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	return products, c.addStars(ctx, products)
}

// findMatches fails for the order "popular", whose column was never added.
func (c *catalog) findMatches(r *http.Request) ([]product, error) {
	ctx, block := c.search.Enter(r.Context(), apm.String(r.FormValue("q")), apm.String(r.FormValue("order")))
	defer block.Leave()
	order := "name"
	if r.FormValue("order") == "popular" {
		order = "popularity DESC"
	}
	return c.products(ctx, "SELECT id, name, cents FROM products WHERE name LIKE ? ORDER BY "+order, "%"+r.FormValue("q")+"%")
}

func (c *catalog) findItem(r *http.Request) ([]product, error) {
	products, err := c.products(r.Context(), "SELECT id, name, cents FROM products WHERE id = ?", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	if len(products) == 0 {
		return nil, sql.ErrNoRows
	}
	return products, c.addStars(r.Context(), products)
}

// reserve does not look at the stock first, so a sold-out product breaks a constraint.
func (c *catalog) reserve(r *http.Request) ([]product, error) {
	ctx, block := c.write.Enter(r.Context(), apm.String("stock"))
	defer block.Leave()
	return nil, c.query(ctx, "UPDATE stock", "UPDATE stock SET units = units - 1 WHERE product_id = ?", r.PathValue("id"), nil)
}

func (c *catalog) products(ctx context.Context, statement, value string) (products []product, err error) {
	ctx, block := c.read.Enter(ctx, apm.String("products"))
	defer block.Leave()
	err = c.query(ctx, "SELECT products", statement, value, func(rows *sql.Rows) error {
		var p product
		err := rows.Scan(&p.ID, &p.Name, &p.Cents)
		products = append(products, p)
		return err
	})
	return products, err
}

func (c *catalog) addStars(ctx context.Context, products []product) error {
	ctx, block := c.read.Enter(ctx, apm.String("reviews"))
	defer block.Leave()
	for i, p := range products {
		err := c.query(ctx, "SELECT reviews", "SELECT avg(stars) FROM reviews WHERE product_id = ?", strconv.Itoa(p.ID),
			func(rows *sql.Rows) error { return rows.Scan(&products[i].Stars) })
		if err != nil {
			return err
		}
	}
	return nil
}

// query runs a statement with one parameter, and records it as a call.
func (c *catalog) query(ctx context.Context, name, statement, value string, each func(*sql.Rows) error) (err error) {
	c.queries.Add(1)
	c.boundValues.Record(ctx, apm.String(value))
	call := apm.StartCall(ctx, name, apm.Attr("db.system.name", apm.String("sqlite")),
		apm.Attr("db.namespace", apm.String("catalog")), apm.Attr("db.query.text", apm.String(statement)))
	defer func() { call.End(err) }()
	work(3 * time.Millisecond)
	// An interrupted query would cost the connection, and with it the database.
	rows, err := c.db.QueryContext(context.WithoutCancel(ctx), statement, value)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	count := 0
	for ; rows.Next(); count++ {
		if err := each(rows); err != nil {
			return err
		}
	}
	c.fetched.Record(ctx, apm.Int(count))
	return rows.Err()
}
