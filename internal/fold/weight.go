package fold

import (
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// weightOf is the number of requests that a sampled one stands for.
func weightOf(root ptrace.Span) float64 {
	rate, ok := model.Number(root.Attributes(), attrs.ElasticSampleRate)
	if !ok {
		rate, ok = rateInTraceState(root.TraceState().AsRaw())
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

func rateInTraceState(state string) (float64, bool) {
	for member := range strings.SplitSeq(state, ",") {
		fields, isOTel := strings.CutPrefix(strings.TrimSpace(member), "ot=")
		if !isOTel {
			continue
		}
		for field := range strings.SplitSeq(fields, ";") {
			if digits, ok := strings.CutPrefix(field, "th:"); ok && len(digits) <= thresholdDigits {
				threshold, err := strconv.ParseUint(digits, 16, 64)
				threshold <<= 4 * (thresholdDigits - len(digits))
				return float64(thresholdRange-threshold) / thresholdRange, err == nil
			}
		}
	}
	return 0, false
}
