package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

// A proxy in front of a real shop would set these.
const (
	deviceHeader = "X-Device"
	clientHeader = "X-Client-Address" // an IPv4 address as a number
)

var (
	errNotFound = errors.New("not found")
	productPage = template.Must(template.New("").Parse(`<ul>{{range .}}<li>{{.Name}}: {{.Cents}} cents{{end}}</ul>`))
)

// storefront serves the pages that customers see.
type storefront struct {
	client                  *http.Client
	catalogURL, paymentsURL string

	web, checkout          *apm.Module
	visit, session, header apm.Event
	order, sold            apm.Event
	render, shown          apm.Event
	orders                 *apm.Counter
}

func newStorefront(app *apm.Application, client *http.Client, catalogURL, paymentsURL string) http.Handler {
	web, checkout, templates := app.RegisterModule("Web"), app.RegisterModule("Checkout"), app.RegisterModule("Templates")
	s := &storefront{
		client: client, catalogURL: catalogURL, paymentsURL: paymentsURL, web: web, checkout: checkout,
		visit:   web.RegisterEvent(1, apm.LevelLog, "Visit", "customer", "device", "client", "url"),
		session: web.RegisterEvent(2, apm.LevelNormal, "Load session", "customer"),
		header:  web.RegisterEvent(3, apm.LevelDebug, "Header", "name", "value"),
		order:   checkout.RegisterEvent(1, apm.LevelLog, "Order", "payment", "product"),
		sold:    checkout.RegisterEvent(2, apm.LevelLog, "Sold", "cents"),
		render:  templates.RegisterEvent(1, apm.LevelNormal, "Render", "template", "products"),
		shown:   templates.RegisterEvent(2, apm.LevelDetail, "Show product", "name", "stars"),
		orders:  app.RegisterCounter("shop.orders", "{order}"),
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /products", s.page("list.html", s.list))
	mux.HandleFunc("GET /products/{id}", s.page("product.html", s.show))
	mux.HandleFunc("GET /search", s.page("results.html", s.search))
	mux.HandleFunc("POST /checkout", s.page("receipt.html", s.buy))
	return mux
}

func (s *storefront) page(name string, load func(*http.Request) ([]product, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s.greet(r)
		products, err := load(r)
		switch {
		case errors.Is(err, errNotFound):
			s.web.Warning(r.Context(), "a link leads to a product that is gone")
			http.NotFound(w, r)
		case err != nil:
			http.Error(w, err.Error(), http.StatusBadGateway)
		default:
			ctx, block := s.render.Enter(r.Context(), apm.String(name), apm.Int(len(products)))
			defer block.Leave()
			for _, p := range products {
				s.shown.Record(ctx, apm.String(p.Name), apm.Float64(p.Stars))
			}
			work(3*time.Millisecond + time.Duration(len(products))*500*time.Microsecond)
			_ = productPage.Execute(w, products) // fails only if the customer has left
		}
	}
}

func (s *storefront) greet(r *http.Request) {
	customer := apm.String(r.Header.Get(customerHeader))
	device, _ := strconv.Atoi(r.Header.Get(deviceHeader))
	client, _ := strconv.ParseUint(r.Header.Get(clientHeader), 10, 32)
	apm.SetAttributes(r.Context(), apm.Attr("user.id", customer))
	s.visit.Record(r.Context(), customer, apm.Int(device), apm.Uint64(client), apm.String("http://"+r.Host+r.RequestURI))
	s.header.Record(r.Context(), apm.String("User-Agent"), apm.String(r.UserAgent()))
	_, block := s.session.Enter(r.Context(), customer)
	work(3 * time.Millisecond)
	block.Leave()
}

func (s *storefront) list(r *http.Request) ([]product, error) {
	return s.call(r.Context(), http.MethodGet, fmt.Sprint(s.catalogURL, "/categories/", formNumber(r, "category")))
}

func (s *storefront) search(r *http.Request) ([]product, error) {
	return s.call(r.Context(), http.MethodGet, s.catalogURL+"/matches?"+r.URL.Query().Encode())
}

// show asks for a product and for suggestions at once, so only one is on the critical path.
func (s *storefront) show(r *http.Request) ([]product, error) {
	var suggestions []product
	var suggesting sync.WaitGroup
	suggesting.Go(func() {
		suggestions, _ = s.call(r.Context(), http.MethodGet, s.catalogURL+"/matches?q=cocoa") // the page does without
	})
	products, err := s.call(r.Context(), http.MethodGet, s.catalogURL+"/items/"+url.PathEscape(r.PathValue("id")))
	suggesting.Wait()
	return append(products, suggestions...), err
}

func (s *storefront) buy(r *http.Request) ([]product, error) {
	id, payment := formNumber(r, "product"), formNumber(r, "payment")
	ctx, block := s.order.Enter(r.Context(), apm.Int(payment), apm.Int(id))
	defer block.Leave()
	products, err := s.call(ctx, http.MethodGet, fmt.Sprint(s.catalogURL, "/items/", id))
	if err != nil {
		return nil, err
	}
	cents := products[0].Cents
	if _, err := s.call(ctx, http.MethodPost, fmt.Sprint(s.catalogURL, "/reservations/", id)); err != nil {
		return nil, err
	}
	if _, err := s.call(ctx, http.MethodPost, fmt.Sprintf("%s/charges?cents=%d&payment=%d", s.paymentsURL, cents, payment)); err != nil {
		s.checkout.Warning(ctx, "the product stays reserved, though it was not paid for")
		return nil, err
	}
	s.sold.Record(ctx, apm.Int(cents))
	s.checkout.Info(ctx, "sold "+products[0].Name)
	s.orders.Add(1)
	return products, nil
}

// call returns the products in a service's answer, if it has any.
func (s *storefront) call(ctx context.Context, method, address string) (products []product, err error) {
	request, err := http.NewRequestWithContext(ctx, method, address, nil)
	if err != nil {
		return nil, err
	}
	status, answer, err := exchange(s.client, request)
	switch {
	case err != nil:
		return nil, err
	case status == http.StatusNotFound:
		return nil, errNotFound
	case status >= http.StatusBadRequest:
		return nil, errors.New(string(answer))
	case status == http.StatusOK:
		err = json.Unmarshal(answer, &products)
	}
	return products, err
}
