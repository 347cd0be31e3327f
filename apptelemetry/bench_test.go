package apptelemetry_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

const (
	statement        = "SELECT id FROM books"
	eventsPerRequest = 100 // below OpenTelemetry's default limit of 128
)

// BenchmarkEvent records a string and an integer, a context.WithValue away from the request.
// Nothing is sent. "Recorded" includes encoding the line; OpenTelemetry has no exporter here.
func BenchmarkEvent(b *testing.B) {
	app, err := apm.Register(apm.Config{Name: "Shop", DisableSend: true})
	require.NoError(b, err)
	module := app.RegisterModule("Store")
	type key struct{}
	begin := func() context.Context { return context.WithValue(app.CreateContext(b.Context(), "r", ""), key{}, 1) }

	b.Run("AboveLevel", func(b *testing.B) {
		b.ReportAllocs()
		event, ctx := module.Event(1, apm.LevelDebug), begin()
		for i := 0; b.Loop(); i++ {
			event.Record(ctx, apm.String(statement), apm.Int(i))
		}
		apm.ReleaseContext(ctx)
	})
	b.Run("Recorded", func(b *testing.B) {
		b.ReportAllocs()
		event, ctx := module.Event(1, apm.LevelNormal), begin()
		for i := 1; b.Loop(); i++ {
			event.Record(ctx, apm.String(statement), apm.Int(i))
			if i%eventsPerRequest == 0 {
				apm.ReleaseContext(ctx)
				ctx = begin()
			}
		}
		apm.ReleaseContext(ctx)
	})
	b.Run("OpenTelemetry", func(b *testing.B) {
		b.ReportAllocs()
		tracer := sdktrace.NewTracerProvider().Tracer("Store")
		ctx, span := tracer.Start(b.Context(), "r")
		ctx = context.WithValue(ctx, key{}, 1)
		for i := 1; b.Loop(); i++ {
			trace.SpanFromContext(ctx).AddEvent("Query", trace.WithAttributes(attribute.String("statement", statement), attribute.Int("rows", i)))
			if i%eventsPerRequest == 0 {
				span.End()
				ctx, span = tracer.Start(b.Context(), "r")
				ctx = context.WithValue(ctx, key{}, 1)
			}
		}
	})
}
