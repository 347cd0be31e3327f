package params

import (
	"encoding/binary"
	"math"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

var (
	// groupedNumber is a number as the pages show it, such as 1,500 or 1,500.25 ms.
	groupedNumber = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?( ?[a-zµ]+)?$`)
	statusClass   = regexp.MustCompile(`^[1-5][xX]{2}$`)
)

func withoutGrouping(text string) string {
	if groupedNumber.MatchString(text) {
		return strings.ReplaceAll(text, ",", "")
	}
	return text
}

// statusesOf returns what to compare with for a class such as 5xx: all of it, or the end that the operator needs.
func statusesOf(class string, operator storage.Operator) (statuses []storage.Value) {
	first := int64(class[0]-'0') * 100
	for status := range int64(100) {
		statuses = append(statuses, storage.IntValue(first+status))
	}
	if operator == storage.Greater || operator == storage.AtMost {
		return statuses[len(statuses)-1:]
	}
	return statuses
}

// storedValues returns the stored values that a text may stand for, whether the user wrote it as it is
// stored or as it is shown. expected says what the column takes, for the error if there is none.
func storedValues(column *storage.Column, text string) (values []storage.Value, expected string) {
	raws := eventformat.Values(column.Format, text)
	if column.Storage == definition.Text {
		for _, raw := range append(raws, text) {
			values = append(values, storage.TextValue(raw))
		}
		return values, ""
	}
	if len(raws) == 0 {
		raws = []string{text}
	}
	for _, raw := range raws {
		var more []storage.Value
		more, expected = parseStored(column, strings.TrimSpace(raw))
		values = append(values, more...)
	}
	return values, expected
}

func parseStored(column *storage.Column, text string) (values []storage.Value, expected string) {
	text = withoutGrouping(text)
	switch column.Type {
	case definition.TypeBoolean:
		if yes, known := map[string]bool{"yes": true, "true": true, "1": true, "no": false, "false": false, "0": false}[strings.ToLower(text)]; known {
			values = []storage.Value{storage.BoolValue(yes)}
		}
		return values, "yes or no"
	case definition.TypeTime:
		if t, err := Time(text, time.UTC); err == nil {
			values = []storage.Value{storage.TimeValue(t)}
		}
		return values, "a time such as 2026-03-01T12:00:00Z"
	case definition.TypeTimestamp:
		if t, err := Time(text, time.UTC); err == nil {
			return []storage.Value{storage.IntValue(t.UnixMicro())}, ""
		}
	case definition.TypeDuration:
		if d, err := time.ParseDuration(strings.ReplaceAll(text, " ", "")); err == nil {
			return []storage.Value{storage.FloatValue(float64(d) / float64(column.Unit))}, ""
		}
		return parseNumber(column, text), "a duration such as 250ms or 1.5s"
	default:
	}
	if address, err := netip.ParseAddr(text); err == nil && address.Is4() && strings.EqualFold(format.OfColumn(column), eventformat.IP) {
		number := binary.BigEndian.Uint32(address.AsSlice())
		return []storage.Value{storage.IntValue(int64(number)), storage.IntValue(int64(int32(number)))}, "" // some senders store an address signed, and some unsigned
	}
	return parseNumber(column, text), "a number"
}

func parseNumber(column *storage.Column, text string) []storage.Value {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && column.Storage == definition.Integer {
		return []storage.Value{storage.IntValue(n)}
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
		return []storage.Value{storage.FloatValue(x)}
	}
	return nil
}
