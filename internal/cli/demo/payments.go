package demo

import (
	"net/http"
	"strconv"
	"time"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

// The ways to pay, as the package and the log definition label them.
const (
	byCard = iota + 1
	byWallet
	byInvoice
)

// invoiceLimitCents is the amount above which the bank does not answer in time.
const invoiceLimitCents = 1500

func newPayments(app *apm.Application) http.Handler {
	risk, bank := app.RegisterModule("Risk"), app.RegisterModule("Bank")
	check := risk.RegisterEvent(1, apm.LevelNormal, "Check", "cents")
	rule := risk.RegisterEvent(2, apm.LevelDetail, "Rule", "name")
	authorize := bank.RegisterEvent(1, apm.LevelNormal, "Authorize", "payment").WithFlags(apm.FlagWait)
	charged := app.RegisterCounter("shop.charged", "{cent}")

	mux := http.NewServeMux()
	mux.HandleFunc("POST /charges", func(w http.ResponseWriter, r *http.Request) {
		cents, payment := formNumber(r, "cents"), formNumber(r, "payment")
		ctx, checking := check.Enter(r.Context(), apm.Int(cents))
		for _, name := range []string{"amount", "velocity", "country"} {
			rule.Record(ctx, apm.String(name))
			work(2 * time.Millisecond)
		}
		checking.Leave()

		ctx, waiting := authorize.Enter(r.Context(), apm.Int(payment))
		if payment == byInvoice && cents > invoiceLimitCents {
			time.Sleep(400 * time.Millisecond)
			bank.Error(ctx, "the bank did not answer within 400 ms")
			waiting.WithFlags(apm.FlagError).Leave()
			http.Error(w, "the bank did not answer", http.StatusGatewayTimeout)
			return
		}
		work(time.Duration(payment) * 25 * time.Millisecond)
		waiting.Leave()
		charged.Add(float64(cents))
		w.WriteHeader(http.StatusCreated)
	})
	return mux
}

// formNumber is 0 for a field that is missing or no number.
func formNumber(r *http.Request, field string) int {
	number, _ := strconv.Atoi(r.FormValue(field))
	return number
}
