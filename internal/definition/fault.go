package definition

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// Position is a place in a definition file. Line is 0 for the file as a whole.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Fault is a mistake in a definition.
type Fault struct {
	Position Position
	Cause    string
}

func (f Fault) Error() string {
	return f.Position.String() + ": " + f.Cause
}

// maxFaults keeps the report of a file that is no definition at all readable.
const maxFaults = 50

// Faults collects mistakes, so that one attempt shows them all.
type Faults struct {
	list []Fault
}

// Add notes a mistake.
func (f *Faults) Add(at Position, format string, args ...any) {
	f.list = append(f.list, Fault{Position: at, Cause: fmt.Sprintf(format, args...)})
}

// addOfFile notes why a file could not be read, at its line if the error has one.
func (f *Faults) addOfFile(file string, err error) {
	at, cause := Position{File: file}, err.Error()
	if inText, ok := errors.AsType[*textfile.Error](err); ok {
		at.Line, cause = inText.Line, inText.Cause
	} else if ofPath, ok := errors.AsType[*fs.PathError](err); ok {
		cause = ofPath.Err.Error() // the position has the path
	}
	f.Add(at, "%s", cause)
}

// Len returns the number of mistakes so far.
func (f *Faults) Len() int { return len(f.list) }

// Err returns the mistakes, one a line in the order of the files' lines, or nil.
func (f *Faults) Err() error {
	slices.SortStableFunc(f.list, func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.Position.File, b.Position.File), cmp.Compare(a.Position.Line, b.Position.Line))
	})
	var errs []error
	for i, fault := range slices.Compact(slices.Clone(f.list)) {
		if i == maxFaults {
			errs = append(errs, errors.New("more faults follow"))
			break
		}
		errs = append(errs, fault)
	}
	return errors.Join(errs...)
}
