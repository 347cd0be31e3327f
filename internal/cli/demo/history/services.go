package history

import (
	"fmt"
	"net/http"
	"strconv"
	"time"
)

var otherTenants = []string{"acme", "contoso", "fabrikam", "initech", "northwind", "tailspin", "umbrella", "wingtip"}

// visit is one request to the API. Some come from a page that is loading.
func (t *Traffic) visit(at time.Time) {
	to := endpoint{service: API, method: http.MethodGet}
	var handle handler
	var from page
	switch dice := t.random.IntN(100); {
	case dice < 45:
		to.route, handle, from = "/events", listEvents, homePage
	case dice < 80:
		to.route, to.id, handle, from = "/events/{id}/seats", strconv.Itoa(1+t.random.IntN(60)), showSeats, seatsPage
	default:
		to.method, to.route, handle, from = http.MethodPost, "/orders", placeOrder, checkoutPage
	}
	authorized := func(r *request) int {
		authorize(r)
		return handle(r)
	}
	traceID := t.newID() + t.newID()
	if t.random.IntN(100) < 30 {
		t.loadPage(from, traceID, at, to, authorized)
		return
	}
	t.serve(to, timed{TraceID: traceID}, at, authorized)
}

// authorize is slow for a tenant with so few requests that the mean hides it.
func authorize(r *request) {
	tenant, ms := pick(r.traffic, otherTenants), 2.0
	if r.traffic.random.IntN(100) < 4 {
		tenant, ms = SlowTenant, 900
	}
	r.Context.Labels["tenant"] = tenant
	r.Context.User.ID = fmt.Sprint("user-", 1+r.traffic.random.IntN(900))
	r.query("SELECT FROM grants", SlowStatement, ms)
}

func listEvents(r *request) int {
	r.query("SELECT FROM events", "SELECT id, title, starts_at FROM events WHERE starts_at > ? ORDER BY starts_at LIMIT ?", 14)
	r.work(6)
	return http.StatusOK
}

func showSeats(r *request) int {
	return r.ask(endpoint{service: Seats, method: http.MethodGet, route: "/plans/{id}", id: strconv.Itoa(1 + r.traffic.random.IntN(9))}, drawPlan)
}

func drawPlan(r *request) int {
	r.query("SELECT FROM seats", "SELECT id, block_id, taken FROM seats WHERE plan_id = ?", 12)
	if r.from.version != BadVersion {
		r.query("SELECT FROM prices", "SELECT block_id, cents FROM prices WHERE plan_id = ?", 6)
		return http.StatusOK
	}
	for range 10 + r.traffic.random.IntN(8) {
		r.query("SELECT FROM prices", RepeatedStatement, 11)
	}
	return http.StatusOK
}

func placeOrder(r *request) int {
	order := strconv.Itoa(r.traffic.nextOrder)
	r.traffic.nextOrder++
	r.Context.Labels["order_id"] = order
	r.query("INSERT INTO orders", "INSERT INTO orders (tenant_id, user_id, cents) VALUES (?, ?, ?)", 7)
	r.log("info", fmt.Sprintf("order %s placed for %d seats", order, 1+r.traffic.random.IntN(4)))
	status := r.ask(endpoint{service: Payments, method: http.MethodPost, route: "/charges"}, func(r *request) int { return charge(r, order) })
	if status != http.StatusCreated {
		r.log("warn", "order "+order+" was not paid, and its seats are free again")
		return http.StatusBadGateway
	}
	r.query("UPDATE orders", "UPDATE orders SET paid = ? WHERE id = ?", 4)
	r.log("info", "order "+order+" paid")
	return http.StatusCreated
}

func charge(r *request, order string) int {
	r.Context.Labels["order_id"] = order
	cutOff := r.from.host == FailingHost && r.clock.After(r.traffic.HostFault) && r.traffic.random.IntN(100) < 60
	status := r.call(endpoint{service: "bank.example", method: http.MethodPost, route: "/v1/authorizations"}, func(timed) int {
		if cutOff {
			r.work(20)
			return noAnswer
		}
		r.work(110)
		return http.StatusOK
	})
	if status == noAnswer {
		r.raise(exception{Type: "DNSError", Message: "lookup bank.example: no such host", Stack: []frame{
			{Function: "(*Client).Authorize", File: "bank/client.go", Line: 88},
			{Function: "(*Server).charge", File: "charges.go", Line: 41},
		}})
		return http.StatusServiceUnavailable
	}
	r.query("INSERT INTO charges", "INSERT INTO charges (order_id, cents) VALUES (?, ?)", 5)
	r.log("info", "the bank authorized order "+order)
	return http.StatusCreated
}
