package viewerextension

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/storage"
)

// cell is a value as it is shown, and the data of the template "cell".
type cell struct {
	Text string
	// Link is set only to an http or https URL.
	Link          string
	Null, Numeric bool
	// time is set if Text is one, in UTC. The templates' function text shows it in the reader's zone.
	time time.Time
}

func timeCell(t time.Time) cell { return cell{Text: formatTime(t.UTC()), time: t} }

// formatCell shows a value by its column's type and format.
func formatCell(column *storage.Column, value storage.Value) cell {
	shown := cell{Numeric: isNumeric(column)}
	raw := pcommon.NewValueEmpty()
	switch v := value.Any().(type) {
	case time.Time:
		return timeCell(v)
	case bool:
		return cell{Text: yesOrNo(v)}
	case int64:
		switch {
		case len(column.Categories) > 0 && column.Format == "":
			return cell{Text: categoryLabel(column.Categories, v)}
		case column.Type == definition.TypeTimestamp && column.Format == "" && v >= 1e15 && v < 1e16:
			// Other magnitudes are a parameter in a unit that only its sender knows.
			return timeCell(time.UnixMicro(v))
		case column.Type == definition.TypeDuration:
			return formatCell(column, storage.FloatValue(float64(v)))
		}
		raw.SetInt(v)
	case float64:
		if column.Type == definition.TypeDuration {
			shown.Text = formatMillis(v * float64(column.Unit) / float64(time.Millisecond))
			return shown
		}
		raw.SetDouble(v)
	case string:
		raw.SetStr(v)
	default:
		shown.Null = true
		return shown
	}
	shown.Text = eventformat.Show(formatOf(column), raw)
	if column.ShownAs == definition.ShownAsURL || strings.EqualFold(column.Format, "url") {
		shown.Link = webLink(shown.Text)
	}
	return shown
}

func formatOf(column *storage.Column) string {
	if column.ShownAs == definition.ShownAsIP {
		return cmp.Or(column.Format, eventformat.IP)
	}
	return column.Format
}

// isNumeric tells the columns that are shown as numbers, and so aligned right.
func isNumeric(column *storage.Column) bool {
	return column.Type == definition.TypeDuration ||
		(column.Type == definition.TypeInteger || column.Type == definition.TypeDouble) && formatOf(column) == "" && len(column.Categories) == 0
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}

// categoryLabel gives a class with its bounds, which are in the unit of the parent column.
func categoryLabel(splits []float64, class int64) string {
	label := strconv.FormatInt(class, 10)
	switch last := int64(len(splits)); {
	case class < 1 || class > last+1:
		return label
	case class > last:
		return label + " (> " + formatNumber(splits[last-1]) + ")"
	}
	return label + " (≤ " + formatNumber(splits[class-1]) + ")"
}

func formatTime(t time.Time) string { return t.Format("2006-01-02 15:04:05.000") }

func formatDuration(d time.Duration) string {
	return formatMillis(float64(d) / float64(time.Millisecond))
}

// formatMillis stops at microseconds, which keeps columns narrow.
func formatMillis(ms float64) string { return formatNumber(math.Round(ms*1000)/1000) + " ms" }

func formatCount[N int | int64](n N) string { return groupDigits(strconv.FormatInt(int64(n), 10)) }

// formatNumber keeps three significant digits, and every digit before the point.
func formatNumber(x float64) string {
	size := math.Abs(x)
	if size >= 1e15 || size < 1e-6 || math.IsNaN(x) {
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	text := strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(size)))), 64)
	if strings.Contains(text, ".") {
		return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return groupDigits(text)
}

func groupDigits(digits string) string {
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
