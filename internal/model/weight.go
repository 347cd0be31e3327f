package model

import (
	"fmt"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// SampleRates has, by service, the share of requests that its sampler keeps. It serves samplers that send no rate.
type SampleRates map[string]float64

// Validate refuses a rate that is no share.
func (s SampleRates) Validate() error {
	for service, rate := range s {
		if !(rate >= minSampleRate && rate <= 1) {
			return fmt.Errorf("sample_rates: the rate of %q is %v; give the share that is kept, above 0 and at most 1, such as 0.1 for 10%%", service, rate)
		}
	}
	return nil
}

// Weight is the number of requests that a sampled one stands for.
func Weight(root ptrace.Span, service string, configured SampleRates) float64 {
	rate, ok := Number(root.Attributes(), attrs.ElasticSampleRate)
	if !ok {
		rate, ok = openTelemetryRate(root.TraceState().AsRaw())
	}
	if !ok {
		rate, ok = elasticRate(root.TraceState().AsRaw())
	}
	if !ok {
		rate, ok = configured[service]
	}
	switch {
	case ok && rate == 0:
		return 0
	case ok && rate >= minSampleRate && rate <= 1:
		return 1 / rate
	}
	return 1
}

// A threshold is 14 hex digits with the trailing zeros left out: of 2^56 traces, that many are not sampled.
const (
	thresholdDigits = 14
	thresholdRange  = 1 << (4 * thresholdDigits)
	minSampleRate   = 1.0 / thresholdRange
)

func openTelemetryRate(state string) (float64, bool) {
	digits := traceStateField(state, "ot=", "th:")
	if digits == "" || len(digits) > thresholdDigits {
		return 0, false
	}
	threshold, err := strconv.ParseUint(digits, 16, 64)
	threshold <<= 4 * (thresholdDigits - len(digits))
	return float64(thresholdRange-threshold) / thresholdRange, err == nil
}

// elasticRate reads what an Elastic agent upstream has put in the trace state.
func elasticRate(state string) (float64, bool) {
	text := traceStateField(state, "es=", "s:")
	if text == "" {
		return 0, false
	}
	rate, err := strconv.ParseFloat(text, 64)
	return rate, err == nil
}

// traceStateField returns the value in a trace state such as "vendor=field:value;other:1", or "".
func traceStateField(state, vendor, field string) string {
	for member := range strings.SplitSeq(state, ",") {
		fields, isVendors := strings.CutPrefix(strings.TrimSpace(member), vendor)
		if !isVendors {
			continue
		}
		for pair := range strings.SplitSeq(fields, ";") {
			if value, ok := strings.CutPrefix(pair, field); ok {
				return value
			}
		}
	}
	return ""
}
