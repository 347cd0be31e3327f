package api

import (
	"fmt"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

// Coverage says what an answer's figures leave out or lump together; see [storage.Coverage].
type Coverage struct {
	Overflowed     bool  `json:"overflowed"`
	Unsummarized   int64 `json:"unsummarized"`
	DeletedLeftOut bool  `json:"deleted_left_out"`
	// Notes say the same in whole sentences. The list is never nil.
	Notes []string `json:"notes"`
}

// CoverageOf words what a backend says of an answer.
func CoverageOf(c storage.Coverage) Coverage {
	worded := Coverage{Overflowed: c.Overflowed, Unsummarized: c.Unsummarized, DeletedLeftOut: c.DeletedLeftOut, Notes: []string{}}
	if c.Overflowed {
		worded.Notes = append(worded.Notes, "Some names, callees or statements were too many to keep apart, and count as "+storage.Other+".")
	}
	if c.Unsummarized > 0 {
		worded.Notes = append(worded.Notes, fmt.Sprintf(
			"The calls of %s requests from before an upgrade are not summarized yet, and are left out. The collector adds them in the background.",
			format.Count(c.Unsummarized)))
	}
	if c.DeletedLeftOut {
		worded.Notes = append(worded.Notes, "Retention has deleted some requests of this range, and these figures leave them out.")
	}
	return worded
}
