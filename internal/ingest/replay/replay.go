// Package replay makes recorded intake streams new again, for benchmarks, load and the demo.
package replay

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"regexp"
	"strconv"
	"time"
)

// Recording is one request body of a real agent.
type Recording struct {
	// Name is the file's path within its folder.
	Name string
	body []byte
	// ids and times are the places in body of the ids, in headers too, and of the timestamps.
	ids, times [][]int
}

// Backend matches the names of the recordings that did not come from a browser.
const Backend = `^([^r]|r[^u]|ru[^m])`

var (
	recordedID   = regexp.MustCompile(`["-]([0-9a-f]{32}|[0-9a-f]{16})\b`)
	recordedTime = regexp.MustCompile(`"timestamp": ?(\d{16})\b`)
)

// New takes a request body as an agent sent it.
func New(name string, body []byte) Recording {
	body = append(bytes.Clone(bytes.TrimSpace(body)), '\n')
	return Recording{name, body, recordedID.FindAllSubmatchIndex(body, -1), recordedTime.FindAllSubmatchIndex(body, -1)}
}

// Folder is the one that SPANFOLD_BENCH_STREAMS names, or else the fallback.
func Folder(fallback string) string { return cmp.Or(os.Getenv("SPANFOLD_BENCH_STREAMS"), fallback) }

// Read reads the .ndjson files whose path within the folder matches the pattern.
func Read(folder, pattern string) (all []Recording, err error) {
	files, wanted := os.DirFS(folder), regexp.MustCompile(pattern)
	err = fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".ndjson" || !wanted.MatchString(name) {
			return err
		}
		body, err := fs.ReadFile(files, name)
		all = append(all, New(name, body))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading the recordings in %s: %w", folder, err)
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%s has no .ndjson file that matches %s", folder, pattern)
	}
	return all, nil
}

// Lines returns the stream's lines as they were recorded.
func (r Recording) Lines() [][]byte { return bytes.Split(bytes.TrimSpace(r.body), []byte("\n")) }

// Times returns the recording's earliest and latest timestamps, or zero times.
func (r Recording) Times() (first, last time.Time) {
	for _, at := range r.times {
		t := time.UnixMicro(r.micros(at))
		if first.IsZero() || t.Before(first) {
			first = t
		}
		if t.After(last) {
			last = t
		}
	}
	return first, last
}

// Anew returns the stream with other ids, and later by shift. Recordings given the same pass
// still belong together: a child in one finds its parent in another.
func (r Recording) Anew(pass uint64, shift time.Duration) []byte {
	const digits = "0123456789abcdef"
	random := rand.New(rand.NewPCG(pass, 0))
	var mask [32]byte
	for i := range mask {
		mask[i] = byte(random.IntN(len(digits)))
	}
	body := bytes.Clone(r.body)
	for _, at := range r.ids {
		for i, c := range body[at[2]:at[3]] {
			value := c&0xf + 9*(c>>6) // of a hexadecimal digit
			body[at[2]+i] = digits[value^mask[i]]
		}
	}
	for _, at := range r.times {
		copy(body[at[2]:at[3]], strconv.FormatInt(r.micros(at)+shift.Microseconds(), 10))
	}
	return body
}

func (r Recording) micros(at []int) int64 {
	micros, _ := strconv.ParseInt(string(r.body[at[2]:at[3]]), 10, 64) // the pattern takes only digits
	return micros
}
