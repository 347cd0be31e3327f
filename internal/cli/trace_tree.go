package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spanfold/spanfold/cta"
)

const (
	// Past maxIndent levels a line states its depth. Indenting further would make the output grow with the square of the depth.
	maxIndent     = 24
	maxShownRunes = 200
	treeColumns   = "%10s %10s %10s %s %s\n"
)

func printTree(w io.Writer, trace *cta.Trace) error {
	out := bufio.NewWriter(w)
	// Flush reports the first error of any write.
	printf := func(format string, args ...any) { _, _ = fmt.Fprintf(out, format, args...) }

	printf("Trace %s at %s, %s ms\n", trace.ID(), trace.EntryTime().Format("2006-01-02 15:04:05.000 MST"), inMilliseconds(trace.Duration()))
	printf("Spans %d, requests %d, depth %d. Times are in ms; * is the critical path.\n\n", trace.Size(), trace.SubTraceCount(), trace.MaxDepth())
	printf(treeColumns, "start", "duration", "own", " ", "operation")
	var lines branches
	for c := range trace.Callables() {
		mark := " "
		if c.CriticalTime() > 0 {
			mark = "*"
		}
		printf(treeColumns, inMilliseconds(c.EntryTime().Sub(trace.EntryTime())), inMilliseconds(c.Duration()),
			inMilliseconds(c.OwnTime()), mark, lines.before(c)+describeCallable(c))
	}
	for i, finding := range trace.Findings() {
		if i == 0 {
			printf("\nFindings\n")
		}
		printf("  %s\n", escapeControls(finding.String()))
	}
	return out.Flush()
}

// branches holds, for each level above the current line, how many callees are still to come.
type branches []int

func (b *branches) before(c *cta.Callable) string {
	depth, callees := c.TraceDepth(), 0
	for range c.Callees() {
		callees++
	}
	*b = append((*b)[:depth], callees)
	if depth == 0 {
		return ""
	}
	var line strings.Builder
	for _, toCome := range (*b)[:min(depth, maxIndent)-1] {
		if toCome > 0 {
			line.WriteString("│  ")
		} else {
			line.WriteString("   ")
		}
	}
	(*b)[depth-1]--
	if (*b)[depth-1] > 0 {
		line.WriteString("├─ ")
	} else {
		line.WriteString("└─ ")
	}
	if depth > maxIndent {
		line.WriteString("(depth " + strconv.Itoa(depth) + ") ")
	}
	return line.String()
}

func describeCallable(c *cta.Callable) string {
	parts := []string{shortened(c.Name())}
	if c.Calls() > 1 {
		parts[0] += fmt.Sprintf(" ×%d", c.Calls())
	}
	if request := c.SubTrace(); c.Depth() == 0 {
		where := cmp.Or(request.Location().Application, "unknown service")
		if host := request.Location().Host; host != "" {
			where += " on " + host
		}
		parts = append(parts, "["+shortened(where)+"]")
		if shift := request.ClockShift(); shift != 0 {
			parts = append(parts, "(clock shifted by "+inMilliseconds(shift)+" ms)")
		}
	}
	for information := range c.Information() {
		switch found := information.(type) {
		case cta.SQL:
			if found.Statement != "" && found.Statement != c.Name() {
				parts = append(parts, shortened(found.Statement))
			}
		case cta.HTTP:
			if found.Status != 0 {
				parts = append(parts, "HTTP "+strconv.Itoa(found.Status))
			}
		}
	}
	if c.IsDetached() {
		parts = append(parts, "(detached from "+c.Span().ParentSpanID().String()+")")
	}
	if c.Failed() {
		parts = append(parts, "FAILED")
	}
	for exception := range cta.InformationOf[cta.Exception](c) {
		parts = append(parts, shortened(strings.Trim(exception.Type+": "+exception.Message, ": ")))
		break
	}
	return escapeControls(strings.Join(parts, "  "))
}

// shortened puts text on one line of bounded length.
func shortened(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if cut := fmt.Sprintf("%.*s", maxShownRunes, text); len(cut) < len(text) {
		return cut + "…"
	}
	return text
}

// escapeControls replaces with Go escapes what a terminal would act on: escapes, line breaks, and changes of direction.
func escapeControls(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func inMilliseconds(d time.Duration) string {
	return strconv.FormatFloat(float64(d)/float64(time.Millisecond), 'f', 3, 64)
}
