package expr

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// Package fold has the test that plain shapes give what OTTL gives.
func TestUsualShapesArePlain(t *testing.T) {
	for _, text := range []string{
		`span.attributes["a"] != nil`, `resource.attributes["c d"]=="x"`, `span.name == "" or not (span.attributes["a"] == 1 and true)`,
		`span.kind == SPAN_KIND_CLIENT`, `span.status.code != STATUS_CODE_ERROR`, `call.type == "database"`,
	} {
		assert.NotNil(t, plainConditionOf(text, false), text)
	}
	for _, text := range []string{`7`, `span.attributes["a"]`, `Coalesce([span.attributes["a"], span.attributes["b"], "x"])`} {
		assert.NotNil(t, plainValueOf(text, false), text)
	}
	assert.NotNil(t, plainConditionOf(`spanevent.name == "a"`, true))
}

func TestOtherShapesAreLeftToOTTL(t *testing.T) {
	for _, text := range []string{
		`span.attributes["a"] > 1`, `span.attributes["a"]["b"] == 1`, `span.attributes["a"] == 1 + 1`, `span.attributes["a"] == 1.5`,
		`span.attributes["a"] == -1`, `span.attributes["a"] == 010`, `span.attributes["a"] == 0x10`, `span.attributes["a"] == "\n"`,
		`span.attributes[span.name] == nil`, `span.name == nil`, `span.name == span.name`, `span.kind == 2`, `span.kind.string == "Client"`,
		`true == span.attributes["a"]`, `IsMatch(span.name, "a") and true`, `spanevent.name == "a"`,
	} {
		assert.Nil(t, plainConditionOf(text, false), text)
	}
	for _, text := range []string{
		`span.name`, `span.attributes`, `span.attributes["a"][0]`, `span.attributes["a"] * 2`, `Coalesce([1, 2])`, `Coalesce([span.attributes["a"]])[0]`,
	} {
		assert.Nil(t, plainValueOf(text, false), text)
	}
	assert.Nil(t, plainValueOf(`span.attributes["a"]`, true))
}
