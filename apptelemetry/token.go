package apptelemetry

import (
	"encoding/binary"
	"hash/crc32"
	"math"
)

// The formats are in docs/apptelemetry-protocol.md.
const (
	tokenVersion  = 1
	tokenContext  = 'C'
	tokenSyncMark = 'S'
	maxTokenBytes = 2048
	maxSessions   = 6

	maxMicroseconds = 7e15 // the latest time that the collector takes
)

func (o *origin) encodeToken(callID uint64) []byte {
	b := append(append(make([]byte, 0, 64), tokenContext, tokenVersion), o.traceID[:]...)
	b = append(binary.BigEndian.AppendUint64(b, callID), o.traceFlags, byte(o.level))
	b = append(appendShort(b, o.filter), byte(len(o.sessions)))
	for _, session := range o.sessions {
		b = appendShort(b, session)
	}
	return seal(b)
}

// decodeToken gives the zero origin for a garbled token.
func decodeToken(token []byte) origin {
	b := unseal(token, tokenContext)
	if len(b) < 26 {
		return origin{}
	}
	id := binary.BigEndian.Uint64(b[16:])
	o := origin{traceID: [16]byte(b), parentID: id, callID: id, traceFlags: b[24], level: Level(b[25])}
	o.filter, b = cutShort(b[26:])
	if len(b) == 0 || b[0] > maxSessions || id == 0 || o.traceID == [16]byte{} {
		return origin{}
	}
	o.sessions, b = make([]string, b[0]), b[1:]
	for i := range o.sessions {
		if o.sessions[i], b = cutShort(b); b == nil {
			return origin{}
		}
	}
	return o
}

type syncMark struct {
	callID     uint64
	start, end int64 // µs since 1970, by the callee's clock
}

func (m syncMark) encode() []byte {
	b := binary.BigEndian.AppendUint64(append(make([]byte, 0, 30), tokenSyncMark, tokenVersion), m.callID)
	b = binary.BigEndian.AppendUint64(b, uint64(m.start))
	return seal(binary.BigEndian.AppendUint64(b, uint64(m.end)))
}

// decodeSyncMark gives the zero mark for a garbled one, or one whose times would cost the line.
func decodeSyncMark(mark []byte) syncMark {
	b := unseal(mark, tokenSyncMark)
	if len(b) < 24 {
		return syncMark{}
	}
	m := syncMark{binary.BigEndian.Uint64(b), int64(binary.BigEndian.Uint64(b[8:])), int64(binary.BigEndian.Uint64(b[16:]))}
	if m.start <= 0 || m.end < m.start || m.end > maxMicroseconds {
		return syncMark{}
	}
	return m
}

func seal(b []byte) []byte { return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b)) }

// unseal returns what stands between a token's version and its checksum, or nil.
func unseal(token []byte, kind byte) []byte {
	end := len(token) - crc32.Size
	if end < 2 || len(token) > maxTokenBytes || token[0] != kind || token[1] != tokenVersion ||
		crc32.ChecksumIEEE(token[:end]) != binary.BigEndian.Uint32(token[end:]) {
		return nil
	}
	return token[2:end]
}

// appendShort leaves out a longer text: cut, it could match another's filter value.
func appendShort(b []byte, text string) []byte {
	if len(text) > math.MaxUint8 {
		text = ""
	}
	return append(append(b, byte(len(text))), text...)
}

// cutShort gives a nil rest if b is too short.
func cutShort(b []byte) (text string, rest []byte) {
	if len(b) == 0 || len(b) <= int(b[0]) {
		return "", nil
	}
	end := 1 + int(b[0])
	return string(b[1:end]), b[end:]
}
