package apptelemetry_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/spanfold/spanfold/apptelemetry"
)

func Example() {
	// Without DisableSend, this goes to a collector at http://localhost:8210.
	app, err := apptelemetry.Register(apptelemetry.Config{Name: "Library", TierName: "Web", DisableSend: true})
	if err != nil {
		log.Fatal(err)
	}
	store := app.RegisterModule("Store")
	query := store.RegisterEvent(20, apptelemetry.LevelNormal, "Query", "statement")
	fetched := store.RegisterEvent(21, apptelemetry.LevelDetail, "Fetched", "rows")

	ctx := app.CreateContext(context.Background(), "list books", "reader-7")
	inQuery, block := query.Enter(ctx, apptelemetry.String("SELECT id FROM books"))
	fetched.Record(inQuery, apptelemetry.Int(40))
	block.Leave()
	fmt.Println(query.Enabled(ctx), fetched.Enabled(ctx))
	apptelemetry.ReleaseContext(ctx)

	if err := app.Close(context.Background()); err != nil {
		log.Print(err)
	}
	// Output: true false
}

func ExampleApplication_Middleware() {
	app, err := apptelemetry.Register(apptelemetry.Config{Name: "Library", DisableSend: true})
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /books", func(_ http.ResponseWriter, r *http.Request) {
		call := apptelemetry.StartCall(r.Context(), "SELECT books",
			apptelemetry.Attr("db.system.name", apptelemetry.String("sqlite")))
		call.End(nil)
	})
	handler := app.Middleware(mux, func(r *http.Request) string { return r.Header.Get("X-User") })

	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/books", nil))
	fmt.Println(answer.Header().Get("x-apm-telemetry-syncmark") != "")
	// Output: true
}

func ExampleApplication_AttachContext() {
	app, err := apptelemetry.Register(apptelemetry.Config{Name: "Library", DisableSend: true})
	if err != nil {
		log.Fatal(err)
	}
	caller := app.CreateContext(context.Background(), "order", "")
	token := apptelemetry.GetContext(caller) // travels with the message

	callee := app.AttachContext(context.Background(), "ship", "", token)
	mark := apptelemetry.GetSyncMark(callee) // travels with the answer
	apptelemetry.ReleaseContext(callee)

	apptelemetry.SetSyncMark(caller, mark)
	apptelemetry.ReleaseContext(caller)

	callerTrace, _ := apptelemetry.IDs(caller)
	calleeTrace, _ := apptelemetry.IDs(callee)
	fmt.Println(callerTrace == calleeTrace)
	// Output: true
}
