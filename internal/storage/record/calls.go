package record

import (
	"encoding/binary"
	"fmt"

	"github.com/spanfold/spanfold/internal/model"
)

// A request's calls are stored in its row as one blob: the request's own time, and then a record for each call.
//
//	own time   8 bytes of nanoseconds
//	record     8 bytes of the key's id, 8 of the span's id, 8 of nanoseconds, and 3 of ten times the count, plus 1 if it failed
//
// Numbers have a decimal digit in each half of a byte. A view can therefore read them with
// hex() and a cast, which even an old SQLite has.
const (
	timeBytes, countBytes = 8, 3
	callBytes             = len(CallKeyID{}) + 8 + timeBytes + countBytes
	maxStoredTime         = 9999_9999_9999_9999
	maxStoredCount        = 99_999
	// maxRecordsOfCall bounds what a count that a sender made up can cost.
	maxRecordsOfCall = 100
)

// CallKeyID is the hash of a [model.CallKey], which is a shared record.
type CallKeyID [8]byte

// CleanCallKey returns the key as it is stored, and its id.
func CleanCallKey(key model.CallKey) (model.CallKey, CallKeyID) {
	key.Callee, key.Statement = CleanText(key.Callee, MaxText), CleanText(key.Statement, MaxText)
	var hash contentHash
	var id CallKeyID
	binary.BigEndian.PutUint64(id[:], uint64(hash.start(callKeyKind).int(int64(key.Type)).text(key.Kind()).text(key.Callee).text(key.Statement).id()))
	return key, id
}

// EncodeCalls returns the blob of a request's calls.
func EncodeCalls(calls *model.RequestCalls, idOf func(model.CallKey) CallKeyID) []byte {
	data := make([]byte, 0, timeBytes+callBytes*len(calls.Calls))
	data = appendDecimal(data, min(max(calls.OwnTime, 0), maxStoredTime), timeBytes)
	var id CallKeyID
	for i, call := range calls.Calls {
		if i == 0 || call.CallKey != calls.Calls[i-1].CallKey {
			id = idOf(call.CallKey)
		}
		// A count that is too great for one record takes several.
		count, total := min(call.Count, maxStoredCount*maxRecordsOfCall), min(max(call.Total, 0), maxStoredTime)
		for count > 0 {
			partCount, partTotal := count, total
			if count > maxStoredCount {
				partCount, partTotal = maxStoredCount, total/count*maxStoredCount
			}
			count, total = count-partCount, total-partTotal
			flagged := partCount * 10
			if call.Failed {
				flagged++
			}
			data = append(append(data, id[:]...), call.Span[:]...)
			data = appendDecimal(appendDecimal(data, partTotal, timeBytes), flagged, countBytes)
		}
	}
	return data
}

// EachCallKeyID calls each with the id of every call's key in a blob.
func EachCallKeyID(data []byte, each func(CallKeyID)) {
	for at := timeBytes; at+callBytes <= len(data); at += callBytes {
		each(CallKeyID(data[at:]))
	}
}

// DecodeCalls is the inverse of [EncodeCalls].
func DecodeCalls(data []byte, keyOf func(CallKeyID) model.CallKey) (*model.RequestCalls, error) {
	if len(data) < timeBytes || (len(data)-timeBytes)%callBytes != 0 {
		return nil, fmt.Errorf("%w: a request's calls cannot have %d bytes", ErrDamaged, len(data))
	}
	calls := &model.RequestCalls{OwnTime: decimal(data[:timeBytes]), Calls: make([]model.RequestCall, 0, len(data)/callBytes)}
	for rest := data[timeBytes:]; len(rest) > 0; rest = rest[callBytes:] {
		flagged := decimal(rest[16+timeBytes : callBytes])
		calls.Calls = append(calls.Calls, model.RequestCall{
			CallKey: keyOf(CallKeyID(rest)), Span: [8]byte(rest[8:]), Total: decimal(rest[16 : 16+timeBytes]),
			Count: max(flagged/10, 1), Failed: flagged%10 != 0,
		})
	}
	return calls, nil
}

func appendDecimal(data []byte, n int64, size int) []byte {
	data = append(data, make([]byte, size)...)
	for at := len(data) - 1; n > 0; at-- {
		data[at] = byte(n/10%10<<4 | n%10)
		n /= 100
	}
	return data
}

func decimal(data []byte) (n int64) {
	for _, b := range data {
		n = n*100 + int64(b>>4)*10 + int64(b&0xf)
	}
	return n
}
