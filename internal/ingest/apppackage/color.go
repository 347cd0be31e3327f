package apppackage

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	hexColor = regexp.MustCompile(`^#([0-9a-f]{3}){1,2}$`)
	rgbColor = regexp.MustCompile(`^rgb\(\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*\)$`)
)

// basicColors are the sixteen that HTML names, and orange.
var basicColors = map[string]string{
	"aqua": "#00ffff", "black": "#000000", "blue": "#0000ff", "fuchsia": "#ff00ff", "gray": "#808080", "green": "#008000",
	"lime": "#00ff00", "maroon": "#800000", "navy": "#000080", "olive": "#808000", "orange": "#ffa500", "purple": "#800080",
	"red": "#ff0000", "silver": "#c0c0c0", "teal": "#008080", "white": "#ffffff", "yellow": "#ffff00",
}

// normalColor returns a colour as "#rrggbb", which is safe in any style sheet.
func normalColor(text string) (color string, ok bool) {
	text = strings.ToLower(text)
	if hexColor.MatchString(text) {
		if len(text) == len("#rgb") {
			text = string([]byte{'#', text[1], text[1], text[2], text[2], text[3], text[3]})
		}
		return text, true
	}
	match := rgbColor.FindStringSubmatch(text)
	if match == nil {
		color, ok = basicColors[text]
		return color, ok
	}
	color = "#"
	for _, digits := range match[1:] {
		channel, err := strconv.ParseUint(digits, 10, 8)
		if err != nil {
			return "", false
		}
		color += fmt.Sprintf("%02x", channel)
	}
	return color, true
}
