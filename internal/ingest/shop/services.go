package shop

import (
	"fmt"
	"net/http"
	"strconv"
	"time"
)

var (
	systems = []string{"Windows NT 10.0; Win64; x64", "Macintosh; Intel Mac OS X 10_15_7", "Linux; Android 10; K"}
	// plans has each as often as it is bought.
	plans = []string{"free", "free", "free", "free", "free", "free", "free", "team", "team", "gold"}
)

// visit is one page of the storefront.
func (s *Shop) visit(at time.Time) {
	r := s.begin(Storefront, 6, "5.2.0", s.id()+s.id(), at.UnixMicro())
	user := 1 + s.random.IntN(200_000)
	tenant := fmt.Sprintf("t-%02d", 1+s.random.IntN(40))
	labels := fmt.Sprintf(`"tenant":%q,"plan":%q,"experiment":"%c"`, tenant, plans[s.random.IntN(len(plans))], 'a'+s.random.IntN(3))
	r.query("SELECT sessions", "SELECT data FROM sessions WHERE user_id = ?", strconv.Itoa(user), 1)

	answer := response{method: http.MethodGet, status: http.StatusOK}
	switch page := s.random.IntN(100); {
	case page < 50:
		answer.route, answer.path = "/products/:id", "/products/"+s.catalog(r)
	case page < 75:
		answer.route = "/search"
		s.catalog(r)
	case page < 90:
		answer.route = "/cart"
		r.query("SELECT carts", "SELECT sku, quantity FROM carts WHERE user_id = ?", strconv.Itoa(user), 2)
	default:
		order := "o-" + s.id()[:10]
		labels += fmt.Sprintf(`,"order_id":%q`, order)
		answer = response{method: http.MethodPost, route: "/checkout", status: s.pay(r, order)}
	}
	answer.ownMS = s.millis(4)
	if tenant == SlowTenant {
		answer.ownMS += 400
	}
	answer.context = fmt.Sprintf(`"user":{"id":"%d"},"tags":{%s},`, user, labels)
	answer.headers = fmt.Sprintf(browserHeaders, systems[s.random.IntN(len(systems))], 120+s.random.IntN(20), user%250)
	r.end(answer)
}

// catalog looks a product up, and returns its number.
func (s *Shop) catalog(caller *request) string {
	version := GoodVersion
	if caller.now >= s.options.Deploy.UnixMicro() {
		version = BadVersion
	}
	r := s.beginBelow(caller, Catalog, 3, version)
	product := strconv.Itoa(1 + s.random.IntN(90_000))
	r.query("SELECT products", "SELECT id, name, text FROM products WHERE id = ?", product, 3)
	if version == BadVersion {
		for range 6 + s.random.IntN(5) {
			r.query("SELECT prices", PriceStatement, fmt.Sprintf("'S%d'", s.random.IntN(1_000_000)), 4)
		}
	}
	r.answer(caller, response{method: http.MethodGet, route: "/api/products/:id", path: "/api/products/" + product, status: http.StatusOK, ownMS: s.millis(1)})
	return product
}

// pay charges a card, and returns the status.
func (s *Shop) pay(caller *request, order string) int {
	if s.Truth.FirstOrder == "" {
		s.Truth.FirstOrder, s.Truth.FirstOrderTrace = order, caller.trace
	}
	r := s.beginBelow(caller, Payments, 4, "3.1.0")
	status := http.StatusOK
	if r.stream.host == FailingHost && s.random.IntN(2) == 0 {
		status = http.StatusBadGateway
	}
	r.call(httpCall{id: s.id(), callee: CardProcessor, host: CardProcessor, method: http.MethodPost, path: "/charges", status: status, ms: s.millis(120)})
	r.query("INSERT INTO payments", "INSERT INTO payments (reference) VALUES (?)", "'"+order+"'", 5)
	r.log(logLine, r.now, r.trace, r.id, order)
	if status != http.StatusOK {
		r.log(errorLine, s.id()+s.id(), r.trace, r.id, r.now, order)
	}
	r.answer(caller, response{method: http.MethodPost, route: "/api/pay", status: status, ownMS: s.millis(2)})
	return status
}
