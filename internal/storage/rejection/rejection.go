// Package rejection decides whether a failed write is the fault of its data, and finds the records at fault.
//
// An error code alone cannot tell. PostgreSQL answers 54000 to one value that is too long for an
// index, and also to every write when it runs out of transaction ids. So a record is rejected only
// if its error is of a kind that data can cause, and the database takes other data at the same time.
package rejection

import (
	"context"
	"fmt"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
)

// Database is what a backend does with the data of one signal.
type Database[T any] interface {
	// Write stores all of data, or none of it. Of spans, which may be written twice, it may store a part.
	Write(ctx context.Context, data T) error
	// Probe returns the error that Write would, and leaves nothing that a reader can see.
	Probe(ctx context.Context, data T) error
	// IsDataError reports whether err is of a kind that a record can cause.
	IsDataError(err error) bool
	// Keep stores the records where an operator finds them.
	Keep(ctx context.Context, records []storage.RejectedRecord) error
}

// Write stores data. If the database refuses some records, it stores the others, has those kept,
// and succeeds. Any error may be retried. If a part was stored before it, the error is a
// consumererror with the rest, so that the Collector's retry sends only that.
func (s Signal[T]) Write(ctx context.Context, db Database[T], data T) error {
	err := db.Write(ctx, data)
	if err == nil || !db.IsDataError(err) {
		return err
	}
	// A search that the caller's timeout cuts short would start over with each retry, and never end.
	ctx = context.WithoutCancel(ctx)
	if db.Probe(ctx, s.probe()) != nil {
		return fmt.Errorf("%w; it refuses other data too, so no record is rejected", err)
	}
	search := search[T]{signal: s, db: db, untried: s.halves(data)}
	err = search.run(ctx)
	if err != nil {
		return s.retryOnly(err, s.join(slices.Concat(search.suspects, search.untried)))
	}
	return nil
}

// search is a bisection. What is in neither of its lists is stored.
type search[T any] struct {
	signal Signal[T]
	db     Database[T]
	// untried are the parts still to write, in order, and suspects the records that failed alone.
	untried, suspects []T
}

func (s *search[T]) run(ctx context.Context) error {
	err := s.bisect(ctx)
	if err != nil || len(s.suspects) == 0 {
		return err
	}
	rejected, err := s.confirm(ctx)
	if err != nil || len(rejected) == 0 {
		return err
	}
	err = s.db.Keep(ctx, rejected)
	if err != nil {
		return fmt.Errorf("keeping %d rejected records: %w", len(rejected), err)
	}
	return nil
}

func (s *search[T]) bisect(ctx context.Context) error {
	for len(s.untried) > 0 {
		part := s.untried[0]
		err := s.db.Write(ctx, part)
		if err != nil && !s.db.IsDataError(err) {
			return err
		}
		s.untried = s.untried[1:]
		switch {
		case err == nil:
		case s.signal.count(part) == 1:
			s.suspects = append(s.suspects, part)
		default:
			s.untried = append(s.signal.halves(part), s.untried...)
		}
	}
	return nil
}

// confirm writes each suspect once more, between two probes: the database may have
// refused everything for a moment of the bisection, or have begun to since.
func (s *search[T]) confirm(ctx context.Context) ([]storage.RejectedRecord, error) {
	err := s.db.Probe(ctx, s.signal.probe())
	if err != nil {
		return nil, err
	}
	s.untried, s.suspects = s.suspects, nil
	var rejected []storage.RejectedRecord
	for ; len(s.untried) > 0; s.untried = s.untried[1:] {
		suspect := s.untried[0]
		cause := s.db.Write(ctx, suspect)
		if cause == nil {
			continue
		}
		if !s.db.IsDataError(cause) {
			return nil, cause
		}
		record, err := s.signal.record(suspect, cause)
		if err != nil {
			return nil, err
		}
		s.suspects = append(s.suspects, suspect)
		rejected = append(rejected, record)
	}
	return rejected, s.db.Probe(ctx, s.signal.probe())
}
