// Package duration reads lengths of time as people type them.
package duration

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// longest is about 274 years, a little under what a time.Duration holds.
const longest = 100_000 * 24 * time.Hour

var (
	longUnit = regexp.MustCompile(`(\d*\.?\d+)(days?|d|weeks?|w)`)
	hoursIn  = map[byte]float64{'d': 24, 'w': 7 * 24}
)

// Parse reads what time.ParseDuration does, and also days and weeks: 30d, 1d12h, 2w or "30 days".
// A day is always 24 hours.
func Parse(text string) (time.Duration, error) {
	inHours := longUnit.ReplaceAllStringFunc(strings.Join(strings.Fields(text), ""), func(part string) string {
		match := longUnit.FindStringSubmatch(part)
		number, _ := strconv.ParseFloat(match[1], 64) // one that is too large becomes +Inf, and is refused below
		return strconv.FormatFloat(number*hoursIn[match[2][0]], 'f', -1, 64) + "h"
	})
	parsed, err := time.ParseDuration(inHours)
	if err != nil || parsed.Abs() > longest {
		return 0, fmt.Errorf("%.40q is not a duration: write a number and s, m, h, d or w, such as 36h or 30d, up to 100000d", text)
	}
	return parsed, nil
}
