package model

import (
	"regexp"
	"strings"
)

const (
	// maxPatternBytes is how much of a type, message or template decides a group, and maxFrames how much of a stack.
	maxPatternBytes = 300
	maxFrames       = 100
)

// ErrorGroup is what the errors of one service have in common if they are the same fault.
type ErrorGroup struct {
	Type string
	// Pattern shows the group: the message's template, or the message with # for each number and id.
	Pattern string
	// Functions, where it is set, tells groups apart in place of Pattern. It lists the stack's functions.
	Functions string
}

// Group goes by the first that there is of the message's template, the stack's functions, and the message.
func (e *Error) Group() ErrorGroup {
	group := ErrorGroup{Type: cut(e.Type, maxPatternBytes)}
	if e.Template != "" {
		group.Pattern = cut(e.Template, maxPatternBytes)
		return group
	}
	group.Pattern, group.Functions = messagePattern(e.Message), stackFunctions(e.Stack)
	return group
}

// frameSyntaxes find the function in a line of a stack trace. A frame with no function is known by its file.
var frameSyntaxes = []*regexp.Regexp{
	regexp.MustCompile(`^\s+at (?:async |new )?(?:\S+/)?([^\s(]+?)(?: \[as \S+\])?(?:\s*\(.*|(?::\d+)+)$`), // Java, .NET, Node.js, PHP, and Elastic's frames
	regexp.MustCompile(`^\s+File "(?:.*[/\\])?([^"/\\]+)", line \d+, in (.+)`),                             // Python
	regexp.MustCompile("^\\s*(?:from )?(?:\\S*/)?([^\\s:/]+):\\d+:in [`']([^']+)'"),                        // Ruby
	regexp.MustCompile(`^#\d+ .*: ([^\s(]+)\(`),                                                            // PHP
	regexp.MustCompile(`^(?:\S+/)?([\w-]+\.\S+)\([^()]*\)$`),                                               // Go
	regexp.MustCompile(`^([\w$.<>/]*)@\S+:\d+$`),                                                           // Firefox and Safari
}

// generatedName finds the counters and addresses in the names of lambdas, proxies and bundles, which change from run to run.
var generatedName = regexp.MustCompile(`0x[0-9a-f]+|\$\$\w+|(?:[$_]|Proxy|Accessor)\d+|[.-][0-9a-f]{8,}`)

// stackFunctions has no line numbers or folders, so a group outlives a deploy.
func stackFunctions(stack string) string {
	const maxLineBytes, maxLines = 1000, 10 * maxFrames
	var functions []string
	lines := 0
	for line := range strings.Lines(stack) {
		lines++
		if len(functions) == maxFrames || lines > maxLines {
			break
		}
		line = strings.TrimRight(cut(line, maxLineBytes), "\r\n")
		for _, syntax := range frameSyntaxes {
			if match := syntax.FindStringSubmatch(line); match != nil {
				functions = append(functions, frameName(line, match[1:]))
				break
			}
		}
	}
	return strings.Join(functions, "\n")
}

// anonymousFile finds the file in a frame such as "at <anonymous> (/srv/cart.js:33:9)".
var anonymousFile = regexp.MustCompile(`([^/\\(]+?)(?::\d+)*\)$`)

func frameName(line string, parts []string) string {
	name := strings.Join(parts, " ")
	if strings.HasSuffix(name, "<anonymous>") {
		if file := anonymousFile.FindStringSubmatch(line); file != nil {
			name += " " + file[1]
		}
	}
	return generatedName.ReplaceAllString(name, "")
}

// messagePattern is the first line of a message, with # for each number and id.
func messagePattern(message string) string {
	rest, _, _ := strings.Cut(strings.TrimSpace(message), "\n")
	var pattern []byte
	for rest = strings.TrimSpace(rest); rest != "" && len(pattern) < maxPatternBytes; {
		word := rest[:len(rest)-len(strings.TrimLeftFunc(rest, isAlphanumeric))]
		switch {
		case startsWithUUID(rest):
			word, pattern = rest[:uuidLength], appendMark(pattern)
		case word == "":
			word, pattern = rest[:1], append(pattern, rest[0])
		case isID(word):
			pattern = appendMark(pattern)
		default:
			for i := range len(word) {
				if isDigit(rune(word[i])) {
					pattern = appendMark(pattern)
				} else {
					pattern = append(pattern, word[i])
				}
			}
		}
		rest = rest[len(word):]
	}
	return cut(string(pattern), maxPatternBytes)
}

// appendMark makes one # of the parts of a fraction, an address or a date.
func appendMark(pattern []byte) []byte {
	switch n := len(pattern); {
	case n > 0 && pattern[n-1] == '#':
		return pattern
	case n > 1 && pattern[n-2] == '#' && strings.IndexByte(".,:-", pattern[n-1]) >= 0:
		return pattern[:n-1]
	}
	return append(pattern, '#')
}

const (
	hexLetters = "0123456789abcdefABCDEF"
	uuidLength = 36
)

func isDigit(r rune) bool        { return '0' <= r && r <= '9' }
func isAlphanumeric(r rune) bool { return isDigit(r) || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }

func startsWithUUID(s string) bool {
	return len(s) >= uuidLength && s[8] == '-' && s[13] == '-' && s[18] == '-' && s[23] == '-' &&
		strings.Trim(s[:uuidLength], hexLetters+"-") == ""
}

// isID reports whether a word is hex, or long with digits in several places, as generated ids are.
func isID(word string) bool {
	digits, prefixed := strings.CutPrefix(word, "0x")
	if strings.Trim(digits, hexLetters) == "" {
		return prefixed || len(word) >= 8 || strings.ContainsFunc(word, isDigit)
	}
	between := strings.TrimFunc(word, func(r rune) bool { return !isDigit(r) })
	return len(word) >= 12 && strings.TrimFunc(between, isDigit) != ""
}
