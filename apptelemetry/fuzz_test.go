package apptelemetry

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzTokens holds that what is read from a token or a sync mark is written
// and read again unchanged, and that a damaged byte voids either.
func FuzzTokens(f *testing.F) {
	full := origin{traceID: [16]byte{1}, filter: strings.Repeat("f", 255), sessions: slices.Repeat([]string{"s"}, maxSessions)}
	for _, token := range [][]byte{
		decodeHeader(documentedToken), full.encodeToken(1), new(origin).encodeToken(0),
		syncMark{1, 2, 3}.encode(), syncMark{1, 3, 2}.encode(), syncMark{1, 1, maxMicroseconds}.encode(), seal(nil),
	} {
		f.Add(token[:len(token)-crc32.Size], uint16(5))
	}
	f.Fuzz(func(t *testing.T, body []byte, damageAt uint16) {
		sealed := seal(slices.Clone(body)) // or the checksum would stop nearly all
		o, mark := decodeToken(sealed), decodeSyncMark(sealed)
		if o.callID == 0 {
			require.Zero(t, o)
		} else {
			require.NotZero(t, o.traceID)
			require.LessOrEqual(t, len(o.sessions), maxSessions)
			require.Equal(t, o, decodeToken(o.encodeToken(o.callID)))
		}
		require.Equal(t, o, originOf(http.Header{headerContext: {base64.StdEncoding.EncodeToString(sealed)}}))
		require.True(t, 0 <= mark.start && mark.start <= mark.end && mark.end <= maxMicroseconds, "%+v", mark)
		require.Equal(t, mark, decodeSyncMark(mark.encode()))

		sealed[int(damageAt)%len(sealed)] ^= 0x10
		require.Zero(t, decodeToken(sealed))
		require.Zero(t, decodeSyncMark(sealed))
	})
}

// FuzzTraceParent compares the parser with the grammar of W3C Trace Context.
func FuzzTraceParent(f *testing.F) {
	const fields = "-0af7651916cd43dd8448eb211c80319c-0000000000000007-01"
	for _, value := range []string{
		"", "00" + fields, "00" + fields + "-x", "01" + fields + "-x", "01" + fields + "x", "ff" + fields, "00" + strings.ToUpper(fields),
		"00" + strings.Replace(fields, "07-", "00-", 1), "00-" + strings.Repeat("0", 32) + fields[33:], documentedToken,
	} {
		f.Add(value)
	}
	grammar := regexp.MustCompile(`(?s)^([0-9a-f]{2})-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})(-.*)?$`)
	f.Fuzz(func(t *testing.T, value string) {
		parts := grammar.FindStringSubmatch(value)
		valid := parts != nil && parts[1] != "ff" && (parts[1] != "00" || parts[5] == "") &&
			strings.Trim(parts[2], "0") != "" && strings.Trim(parts[3], "0") != ""
		o := originOf(http.Header{headerTraceParent: {value}})
		if !valid {
			require.Zero(t, o)
			return
		}
		require.Equal(t, parts[2:5], []string{hex.EncodeToString(o.traceID[:]), fmt.Sprintf("%016x", o.parentID), fmt.Sprintf("%02x", o.traceFlags)})
	})
}
