package model

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
)

func TestMessagePattern(t *testing.T) {
	for message, want := range map[string]string{
		"":                                 "",
		"order 4711 not found":             "order # not found",
		"dial 10.0.0.7:5432 took 1.5s":     "dial # took #s",
		"at 2026-03-01 12:00:07, twice":    "at # #, twice",
		"nil map at 0xc000ab, a bad face":  "nil map at #, a bad face",
		"user7 lacks cus_Nf3kQ9xLm2Pz":     "user# lacks cus_#",
		" Größe 3\r\n  at main.go":         "Größe #",
		"Base64DecoderError: 'email'":      "Base#DecoderError: 'email'",
		"commit deadbeef, 9f3a is missing": "commit #, # is missing",

		"cart 123e4567-abcd-beef-a456-426614174000 is gone": "cart # is gone",
	} {
		assert.Equal(t, want, messagePattern(message), message)
	}
	assert.Len(t, messagePattern(strings.Repeat("x", 2*maxPatternBytes)), maxPatternBytes)
}

func TestStackFunctions(t *testing.T) {
	for stack, want := range map[string]string{
		"java.lang.Error: no 7\n\tat a.Cart.lambda$total$3(Cart.java:4)\n\tat java.base/java.lang.Thread.run(Thread.java:8)": "a.Cart.lambda$total\njava.lang.Thread.run",
		"Error: x\n    at async total (/v2/cart.js:3:9)\n    at /v2/app.js:33:93\n\tat <anonymous> (/v2/pay.js:1)":           "total\napp.js\n<anonymous> pay.js",
		"Traceback:\n  File \"/v2/cart.py\", line 73, in total\n    raise Fault(7)\nFault: 7":                                "cart.py total",
		"   at Shop.Cart.Total(Int32 id) in C:\\Cart.cs:line 4":                                                              "Shop.Cart.Total",
		"goroutine 7 [running]:\nexample.com/shop.(*Cart).Total(0xc0001)\n\t/v2/cart.go:4 +0x1d":                             "shop.(*Cart).Total",
		"/v2/cart.rb:4:in 'total'":          "cart.rb total",
		"#0 /v2/cart.php(4): Cart->total()": "Cart->total",
		"total@https://a.example/a.js:1:2":  "total",
		"nothing like a stack":              "",
	} {
		assert.Equal(t, want, stackFunctions(stack), stack)
	}
}

func TestGroupGoesByTemplateThenStackThenMessage(t *testing.T) {
	e := Error{Type: "T", Message: "no depot 7", Stack: "\tat ship (a.js:1)", Template: "no depot %s"}
	assert.Equal(t, ErrorGroup{Type: "T", Pattern: "no depot %s"}, e.Group())
	e.Template = ""
	assert.Equal(t, ErrorGroup{Type: "T", Pattern: "no depot #", Functions: "ship"}, e.Group())
}

func TestAnAgentsLogLineThatNamesAnErrorIsNoSecondOne(t *testing.T) {
	resource, log := pcommon.NewResource(), plog.NewLogRecord()
	log.SetSeverityText("ERROR")
	resource.Attributes().PutStr("telemetry.sdk.name", "java")
	assert.True(t, IsErrorLog(resource, log))
	log.Attributes().PutStr("error.id", "e1")
	assert.False(t, IsErrorLog(resource, log))
	resource.Attributes().PutStr("telemetry.sdk.name", "opentelemetry")
	assert.True(t, IsErrorLog(resource, log))
}
