package definition

import (
	"math/bits"
	"strconv"
	"strings"
)

// flags is the attribute of that name. The numbers are app.telemetry's.
type flags uint64

const (
	flagBlockStart flags = 0x4
	flagBlockEnd   flags = 0x8

	flagFirst       flags = 0x00
	flagEvery       flags = 0x10
	flagLast        flags = 0x20
	flagCount       flags = 0x30
	flagAdd         flags = 0x40
	calculationMask flags = 0x70

	flagDimension flags = 0x100
	flagMeasure   flags = 0x200
	flagNullable  flags = 0x400
	flagMinimum   flags = 0x800
	flagMaximum   flags = 0x1000

	flagCategories flags = 0x10000
	flagPattern    flags = 0x20000
	flagProperty   flags = 0x40000
	genericMask          = flagCategories | flagPattern | flagProperty

	flagShownAsIP   flags = 0x100000
	flagShownAsURL  flags = 0x200000
	flagShownAsText flags = 0x300000
	shownAsMask     flags = 0x300000

	flagAnonymized flags = 0x1000000

	knownFlags = flagBlockStart | flagBlockEnd | calculationMask | flagDimension | flagMeasure |
		flagNullable | flagMinimum | flagMaximum | genericMask | shownAsMask | flagAnonymized
)

var (
	takeOfFlags    = map[flags]Take{flagFirst: TakeFirst, flagEvery: TakeEvery, flagLast: TakeLast, flagCount: TakeCount, flagAdd: TakeSum}
	displayOfFlags = map[flags]Display{flagShownAsIP: ShownAsIP, flagShownAsURL: ShownAsURL, flagShownAsText: ShownAsText}
)

// has reports whether any of the wanted flags is set.
func (f flags) has(wanted flags) bool { return f&wanted != 0 }

func (f flags) take() Take { return takeOfFlags[f&calculationMask] }

func (f flags) measure() Measure {
	return Measure{Sum: f.has(flagMeasure), Count: f.has(flagNullable), Min: f.has(flagMinimum), Max: f.has(flagMaximum)}
}

// readFlags also takes hex, in which the format's documents list the flags.
func (e *entry) readFlags() {
	if !e.has("flags") {
		return
	}
	base := 10
	digits, isHex := strings.CutPrefix(strings.ToLower(e.text("flags")), "0x")
	if isHex {
		base = 16
	}
	number, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		e.fault("flags is the sum of the flags as one number, not %q", e.text("flags"))
		return
	}
	e.flags = flags(number)
	switch f := e.flags; {
	case f&^knownFlags != 0:
		e.fault("flags %s has the unknown flags %#x", e.text("flags"), uint64(f&^knownFlags))
	case f.take() == "":
		e.fault("flags %s has more than one of every (16), last (32), count (48) and add (64)", e.text("flags"))
	case bits.OnesCount64(uint64(f&genericMask)) > 1:
		e.fault("flags %s has more than one of categories (65536), regular expression (131072) and property (262144)", e.text("flags"))
	case f.has(flagNullable|flagMinimum|flagMaximum) && !f.has(flagMeasure):
		e.fault("nullable (1024), minimum (2048) and maximum (4096) need the flag measure (512)")
	case f.has(genericMask) && (f.has(flagBlockStart|flagBlockEnd) || f.take() == TakeCount || f.take() == TakeSum):
		e.fault("a column with a parent is no block, and neither counts nor adds")
	}
}
