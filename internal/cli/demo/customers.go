package demo

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
)

const (
	customerCount = 5 // few, so that a recording session soon sees its customer
	deviceCount   = 3
	rushVisits    = 80
	rushAtOnce    = 4
	// documentationNetwork is 203.0.113.0, which belongs to no one.
	documentationNetwork = 203<<24 | 113<<8
)

func customerName(number int) string { return fmt.Sprint("customer-", number+1) }

// visit is one request of a customer.
type visit struct {
	method, path         string
	customer, storefront int
}

// customers visit the shop, in the same order in every run.
type customers struct {
	shop   *shop
	random *rand.Rand
}

func newCustomers(shop *shop) *customers {
	return &customers{shop: shop, random: rand.New(rand.NewPCG(1, 2))}
}

func (c *customers) next() visit {
	v := visit{method: http.MethodGet, customer: c.random.IntN(customerCount), storefront: c.random.IntN(len(c.shop.storefronts))}
	switch dice := c.random.IntN(100); {
	case dice < 30:
		v.path = fmt.Sprint("/products?category=", 1+c.random.IntN(categoryCount))
	case dice < 62:
		v.path = fmt.Sprint("/products/", 1+c.random.IntN(productCount+2)) // two are gone
	case dice < 77:
		v.path = "/search?q=" + []string{"tea", "coffee", "cocoa", "mate"}[c.random.IntN(4)]
	case dice < 80:
		v.path = "/search?q=tea&order=popular"
	case dice < 82:
		v.method, v.path = http.MethodPost, checkoutPath(soldOutProduct, byCard)
	default:
		v.method, v.path = http.MethodPost, checkoutPath(1+c.random.IntN(productCount), byCard+c.random.IntN(byInvoice))
	}
	return v
}

func checkoutPath(product, payment int) string {
	return fmt.Sprintf("/checkout?product=%d&payment=%d", product, payment)
}

// rush makes the first visits without a pause. They meet each of the shop's faults.
func (c *customers) rush(ctx context.Context) error {
	const dearProduct = 3
	visits := []visit{
		{method: http.MethodPost, path: checkoutPath(dearProduct, byInvoice)},
		{method: http.MethodPost, path: checkoutPath(soldOutProduct, byWallet)},
		{method: http.MethodGet, path: "/search?q=coffee&order=popular"},
	}
	for len(visits) < rushVisits {
		visits = append(visits, c.next())
	}
	errs := make([]error, rushAtOnce)
	var lanes sync.WaitGroup
	for lane := range rushAtOnce {
		lanes.Go(func() {
			for i := lane; i < len(visits) && errs[lane] == nil && ctx.Err() == nil; i += rushAtOnce {
				errs[lane] = c.send(visits[i])
			}
		})
	}
	lanes.Wait()
	return errors.Join(append(errs, ctx.Err())...)
}

// send fails only if the shop gives no answer. A visit is short, and is never broken off.
func (c *customers) send(v visit) error {
	request, err := http.NewRequest(v.method, c.shop.storefronts[v.storefront]+v.path, nil)
	if err != nil {
		return err
	}
	request.Header.Set(customerHeader, customerName(v.customer))
	request.Header.Set(deviceHeader, strconv.Itoa(1+v.customer%deviceCount))
	request.Header.Set(clientHeader, strconv.FormatUint(documentationNetwork+10+7*uint64(v.customer), 10))
	_, _, err = exchange(c.shop.client, request)
	return err
}
