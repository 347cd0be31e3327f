// Package recordinglevel has the names by which people give app.telemetry's recording levels.
package recordinglevel

import (
	"strconv"
	"strings"
)

// Choices says what Parse takes, for an error message.
const Choices = "log, normal, detail, debug or a number from 0 to 255"

var numbers = map[string]uint8{"log": 0, "normal": 50, "detail": 60, "debug": 70}

// Parse takes a level's name in any case, or its number.
func Parse(text string) (level uint8, ok bool) {
	if level, ok := numbers[strings.ToLower(text)]; ok {
		return level, true
	}
	number, err := strconv.ParseUint(text, 10, 8)
	return uint8(number), err == nil
}

// Name returns a level's name, or its number if it has none.
func Name(level uint8) string {
	for name, number := range numbers {
		if number == level {
			return name
		}
	}
	return strconv.Itoa(int(level))
}
