package jsonscan

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const standardDepth = 10_000 // as encoding/json

var seeds = []string{
	``, ` `, `null`, `nul`, `true`, `truex`, `false`, `[]`, `{}`, `[,]`, `[1,]`, `{,}`, `{"a"}`, `{"a":}`, `{"a":1,}`,
	`{1:2}`, `[1 2]`, `[1}`, `{"a":1]`, `[[],{}]`, `[{}{}]`, "\t{\r\n\"a\" : [ 1 , null ] } ", `1 2`, "[\x00]", "1\x00",
	`0`, `-0`, `-`, `01`, `-01`, `1.`, `.1`, `1.5`, `1e`, `1e+`, `1E-2`, `1e400`, `+1`, `0x1`,
	`9223372036854775807`, `9223372036854775808`, `-9223372036854775808`, `-9223372036854775809`, `18446744073709551617`,
	`""`, `"`, `"a`, `"\`, `"\x"`, `"\u12"`, `"\u12g4"`, `"\"\\\/\b\f\n\r\t\u0000\u00e9\uFFFD"`, "\"a\tb\"", "\"\x7f\"",
	`"\ud83d\ude00"`, `"\ud83d"`, `"\ude00\ud83d x"`, `"\ud83d\u0041"`, `"\ud83d\n"`, "\"\xff\xc3\"", "\"\xed\xa0\x80\"",
	`"more than eight bytes, then é and \" and more than eight again"`, `{"k\u00e9":"a\nb","ké":"c\td"}`,
	`NaN`, `-NaN`, `Nan`, `[Infinity,-Infinity,"NaN \" NaN"]`, `Inf`,
	`{"span":{"id":"22{"span":{"id":"33"}}`,
}

// tree reads a value into the form that encoding/json gives with UseNumber.
func tree(s *Scanner) any {
	switch s.Peek() {
	case String:
		return string(s.ReadString())
	case Number:
		return json.Number(s.ReadNumber().Text)
	case Bool:
		return s.ReadBool()
	case Array:
		list := []any{}
		for s.EnterArray(); s.NextElement(); {
			list = append(list, tree(s))
		}
		return list
	case Object:
		members := map[string]any{}
		s.EnterObject()
		for key, ok := s.NextKey(); ok; key, ok = s.NextKey() {
			member := tree(s)
			members[string(key)] = member // the key must outlive the reading of its value
		}
		return members
	}
	s.Skip()
	return nil
}

func standardTree(t *testing.T, text []byte) (v any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	require.NoError(t, decoder.Decode(&v), "%q", text)
	return v
}

func agreesWithEncodingJSON(t *testing.T, text []byte) {
	var reader, skipper Scanner
	reader.Reset(text, standardDepth)
	got := tree(&reader)
	reader.End()

	skipper.Reset(text, standardDepth)
	mark := skipper.Mark()
	skipper.Skip()
	copied := skipper.AppendSince(nil, mark)
	skipper.End()

	require.Equal(t, reader.Err(), skipper.Err(), "%q", text)
	standard := reader.Err() == nil && reader.NonFinite() == 0
	require.Equal(t, json.Valid(text), standard, "%q: %v", text, reader.Err())
	if reader.Err() == nil {
		require.True(t, json.Valid(copied) && utf8.Valid(copied), "%q copied as %q", text, copied)
	}
	if standard {
		require.Equal(t, standardTree(t, text), got, "%q", text)
		require.Equal(t, got, standardTree(t, copied), "%q", text)
	}
}

func FuzzScanner(f *testing.F) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(agreesWithEncodingJSON)
}

func TestSplicedTextsAgreeWithEncodingJSON(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func() string { return seeds[random.IntN(len(seeds))] }
	for range 20_000 {
		host, guest := `{"a":[`+pick()+`],"b":"0123456789"}`, pick()
		at := random.IntN(len(host))
		agreesWithEncodingJSON(t, []byte(host[:at]+guest[:random.IntN(len(guest)+1)]+host[at+random.IntN(2):]))
	}
}

func TestEveryByteAtEveryPlaceInAString(t *testing.T) {
	for c := range 256 {
		for at := 1; at < 19; at++ {
			text := []byte(`"abcdefgh!#]^abcdef"`)
			text[at] = byte(c)
			agreesWithEncodingJSON(t, text)
		}
	}
}

func TestNumbers(t *testing.T) {
	for _, text := range seeds {
		n, ok := ParseNumber([]byte(text))
		if !ok || n.NonFinite {
			continue
		}
		whole, err := strconv.ParseInt(text, 10, 64)
		if assert.Equal(t, err == nil, n.IsInt, text) && n.IsInt {
			assert.Equal(t, whole, n.Int, text)
		}
		nearest, _ := strconv.ParseFloat(text, 64)
		assert.True(t, nearest == n.Float(), text)
	}
	n, ok := ParseNumber([]byte(" -Infinity "))
	assert.True(t, ok && n.NonFinite && math.IsInf(n.Float(), -1))
	for _, text := range []string{"", "12 ms", `"1"`, "1,5"} {
		_, ok := ParseNumber([]byte(text))
		assert.False(t, ok, text)
	}
}

func TestErrorsNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		`{"a" 1}`:   "expected a colon at byte 5",
		`[1;2]`:     "expected a comma or a closing bracket at byte 2",
		`{"a":"b`:   "unexpected end at byte 7",
		`["\q"]`:    "invalid escape in a string at byte 2",
		`{} x`:      "unexpected text after the value at byte 3",
		`[[[[1]]]]`: "nested too deeply at byte 3",
	} {
		var s Scanner
		s.Reset([]byte(text), 3)
		s.Skip()
		s.End()
		require.NotNil(t, s.Err(), text)
		assert.Equal(t, want, s.Err().Error())
		assert.Equal(t, strings.HasPrefix(want, "nested"), s.Err().TooDeep, text)
	}
}

func TestAppendSinceWritesStandardJSON(t *testing.T) {
	var s Scanner
	s.Reset([]byte(`[NaN,-Infinity,"NaN\"","\ud83d`+"\xff"+`\n"]`), 2)
	mark := s.Mark()
	s.Skip()
	assert.Equal(t, `["NaN","-Infinity","NaN\"","`+"\ufffd\ufffd"+`\n"]`, string(s.AppendSince(nil, mark)))
}

func TestReusedScannerDoesNotAllocate(t *testing.T) {
	text := []byte(`{"a\n":[1.5,"é",true,null]}`)
	var s Scanner
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		s.Reset(text, 4)
		s.EnterObject()
		for _, ok := s.NextKey(); ok; _, ok = s.NextKey() {
			s.Skip()
		}
	}))
}

func TestReadDigitsTakesOnlyPlainIntegers(t *testing.T) {
	for text, want := range map[string]int64{"0,": 0, "70}": 70, "999999999999999999]": 999999999999999999} {
		var s Scanner
		s.Reset([]byte(text), 1)
		got, ok := s.ReadDigits()
		assert.True(t, ok, text)
		assert.Equal(t, want, got)
		assert.Len(t, s.Rest(), 1)
	}
	for _, text := range []string{"-1,", "01,", "1.5,", "1e3,", "1E3,", "1000000000000000000,", "null,", "12"} {
		var s Scanner
		s.Reset([]byte(text), 1)
		_, ok := s.ReadDigits()
		assert.False(t, ok, text)
		assert.Equal(t, text, string(s.Rest()))
	}
}

func TestDecimalsRoundAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 50_000 {
		text := strconv.FormatFloat(random.Float64()*math.Pow10(random.IntN(16)), 'f', 1+random.IntN(16), 64)
		want, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		n, _ := ParseNumber([]byte(text))
		require.Equal(t, want, n.Float(), text)

		var s Scanner
		s.Reset([]byte(text+","), 1)
		got, ok := s.ReadDecimal()
		require.Equal(t, len(text) <= 15+len("."), ok, text)
		if ok {
			require.Equal(t, want, got, text)
			require.Equal(t, ",", string(s.Rest()))
		}
	}
}

func TestReadDecimalLeavesWhatIsNoPlainDecimal(t *testing.T) {
	for _, text := range []string{"-1.5,", "01.5,", "1.,", ".5,", "1.5.2,", "1.5e3,", "1E3,", "1234567890.123456,", "null,", "1.5", ""} {
		var s Scanner
		s.Reset([]byte(text), 1)
		_, ok := s.ReadDecimal()
		assert.False(t, ok, text)
		assert.Equal(t, text, string(s.Rest()))
	}
}
