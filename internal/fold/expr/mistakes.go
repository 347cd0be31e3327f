package expr

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/model"
)

// OTTL's parser backtracks, so its time grows steeply with nesting.
const (
	maxExpressionBytes = 16 << 10
	maxExpressionDepth = 12
)

// A mistake is known by a pattern in an expression whose strings have been emptied.
type mistake struct {
	pattern *regexp.Regexp
	remedy  string
}

// silentMistakes are valid OTTL.
var silentMistakes = []mistake{
	{regexp.MustCompile(`span\.kind\s*[=!]=\s*"`), "span.kind is no text; compare it with SPAN_KIND_SERVER or the like, without quotes"},
	{regexp.MustCompile(`span\.status\.code\s*[=!]=\s*"`), "span.status.code is no text; compare it with STATUS_CODE_ERROR or the like, without quotes"},
	{regexp.MustCompile(`CallDuration\(\)\s*[<>=!]=?\s*[\d"]`), `call.duration is no number; compare it with Duration("5ms") or the like`},
	{regexp.MustCompile(`(?:^|[^\w.])otelcol\s*\.`), "otelcol paths are not stored with a span, so a row would differ each time it is folded"},
}

// usualMistakes are refused by OTTL, in words that do not say what to write. The first that fits is named.
var usualMistakes = []mistake{
	{regexp.MustCompile(`['‘’]`), "a text goes in double quotes"},
	{regexp.MustCompile(`&&|\|\||![^=]|\b(?:AND|OR|NOT)\b`), "conditions are joined with and, or and not"},
	{regexp.MustCompile(`[^=!<>]=[^=]|<>|[=!]==`), "compare with == or !="},
	{regexp.MustCompile(`\b(?:null|NULL|None)\b`), "a missing value is nil"},
	{regexp.MustCompile(`span\.duration\b`), `a column with no value has the span's duration; in a condition, write span.end_time - span.start_time > Duration("5ms")`},
	{regexp.MustCompile(`span\.kind\s*[=!]=\s*(?:[^S\s]|SE)`), "the kinds are SPAN_KIND_SERVER, SPAN_KIND_CLIENT and so on"},
	{regexp.MustCompile(`(?i)\s(?:contains|like|matches)\s`), `a text is searched with IsMatch(span.name, "pattern")`},
	{regexp.MustCompile(`attributes(?:\.|\[[a-z_.]+\])`), `an attribute is named as in span.attributes["http.route"]`},
	{regexp.MustCompile(`^\w+\.attributes\[""\]$`), "to ask whether an attribute is there, add != nil"},
	{regexp.MustCompile(`^[\w -]+$`), `a constant text needs quotes of its own, as in '"text"'`},
}

var (
	quotedText = regexp.MustCompile(`"(?:\\.|[^\\"])*"`)
	// bareAttribute finds an attribute's name that stands by itself, such as labels.order_id.
	bareAttribute = regexp.MustCompile(`(?:^|[^\w.])((?:labels|http|url|db|user|enduser|service|host|elastic|messaging|rpc|exception|server|client|deployment|app)\.[\w.]+)`)
	// comparedCallType finds the text that call.type is compared with.
	comparedCallType = regexp.MustCompile(`CallType\(\)\s*[=!]=\s*"([^"]*)"`)
	// ottlPosition counts within the expression, and would read as a line of the file.
	ottlPosition = regexp.MustCompile(`^\d+:\d+: (?:condition )?`)
)

// parse has OTTL parse an expression that is within the limits, and explains what is wrong with it.
func parse[T any](text string, ofEvent bool, byOTTL func(string) (T, error)) (parsed T, err error) {
	if len(text) > maxExpressionBytes {
		return parsed, fmt.Errorf("the expression has %d bytes; the limit is %d", len(text), maxExpressionBytes)
	}
	bare := quotedText.ReplaceAllString(text, `""`)
	if depthOf(bare) > maxExpressionDepth {
		return parsed, fmt.Errorf("the expression nests deeper than the limit of %d", maxExpressionDepth)
	}
	if remedy := remedyFor(bare, silentMistakes); remedy != "" {
		return parsed, errors.New(remedy)
	}
	if err := checkCallTypes(text); err != nil {
		return parsed, err
	}
	if parsed, err = byOTTL(text); err == nil {
		return parsed, nil
	}
	cause, remedy := strings.TrimRight(ottlPosition.ReplaceAllString(err.Error(), ""), ": "), remedyFor(bare, usualMistakes)
	switch path := bareAttribute.FindStringSubmatch(bare); {
	case path != nil && !strings.Contains(bare, "'"):
		remedy = fmt.Sprintf(`an attribute is named as in span.attributes["%s"], or resource.attributes["%[1]s"] for one of the service`, path[1])
	case !ofEvent && strings.Contains(bare, "spanevent."):
		remedy = "spanevent paths need from: events"
	case strings.Contains(cause, "invalid quoted string"):
		remedy = `write each backslash in a text twice, as in "\\d+"`
	case remedy == "":
		return parsed, errors.New(cause)
	}
	return parsed, fmt.Errorf("%s (OTTL: %s)", remedy, cause)
}

// checkCallTypes refuses a comparison that no call can satisfy, such as one with Elastic's word "db".
func checkCallTypes(text string) error {
	types := []string{model.Database.String(), model.HTTP.String(), model.Queue.String(), model.RPC.String()}
	for _, match := range comparedCallType.FindAllStringSubmatch(text, -1) {
		if !slices.Contains(types, match[1]) {
			return fmt.Errorf("call.type is never %q; it is one of %s", match[1], strings.Join(types, ", "))
		}
	}
	return nil
}

func remedyFor(bare string, mistakes []mistake) string {
	for _, m := range mistakes {
		if m.pattern.MatchString(bare) {
			return m.remedy
		}
	}
	return ""
}

func depthOf(bare string) (deepest int) {
	depth := 0
	for _, c := range bare {
		switch c {
		case '(', '[', '{':
			depth++
			deepest = max(deepest, depth)
		case ')', ']', '}':
			depth--
		}
	}
	return deepest
}
