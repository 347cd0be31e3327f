package apptelemetryreceiver

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

const (
	sessionsInterval = time.Second
	sessionsTimeout  = 5 * time.Second
)

// storedSessions is a copy of the database's running sessions, so that no poll waits for the database.
type storedSessions struct {
	database string
	logger   *zap.Logger
	latest   atomic.Pointer[[]Session]
	// reader is nil until the location has been accepted. Only follow touches it.
	reader storage.Client
}

// get is a sessionSource.
func (s *storedSessions) get() []Session {
	if latest := s.latest.Load(); latest != nil {
		return *latest
	}
	return nil
}

// follow renews the copy until ctx ends. While that fails, the last sessions stay until they end.
func (s *storedSessions) follow(ctx context.Context) {
	ticker := time.NewTicker(sessionsInterval)
	defer ticker.Stop()
	for failing := false; ctx.Err() == nil; {
		err := s.renew(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.logger.Warn("Cannot read the stored recording sessions; serving the last known ones until the database answers", zap.Error(err))
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	if s.reader != nil {
		_ = s.reader.Close() // it has written nothing
	}
}

func (s *storedSessions) renew(ctx context.Context) (err error) {
	if s.reader == nil {
		s.reader, err = backend.OpenClient(s.database)
		if err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, sessionsTimeout)
	defer cancel()
	running, err := s.reader.RunningRecordings(ctx, time.Now())
	if err != nil && !errors.Is(err, storage.ErrEmpty) {
		return err
	}
	sessions := make([]Session, len(running))
	for i, r := range running {
		sessions[i] = Session{
			ID: Text(r.ID), Application: Application{Name: Text(r.Application), TierName: Text(r.Tier)},
			Filter: Text(r.Filter), Level: Level(strconv.Itoa(int(r.Level))), Until: r.Until,
		}
	}
	s.latest.Store(&sessions)
	return nil
}
