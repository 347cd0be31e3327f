package logdefinitionprocessor

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model"
)

// siblings lets the processor in a logs pipeline find those in the traces pipelines that have the
// same name. The Collector makes one for each pipeline, and passes them all the same *Config.
type siblings struct {
	mutex   sync.Mutex
	folding map[*Config][]*foldingProcessor
}

func (s *siblings) add(config *Config, p *foldingProcessor) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.folding[config] = append(slices.Clone(s.folding[config]), p)
}

func (s *siblings) remove(config *Config, p *foldingProcessor) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.folding[config] = slices.DeleteFunc(slices.Clone(s.folding[config]), func(other *foldingProcessor) bool { return other == p })
	if len(s.folding[config]) == 0 {
		delete(s.folding, config)
	}
}

// of returns a list that never changes.
func (s *siblings) of(config *Config) []*foldingProcessor {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.folding[config]
}

// foldErrors counts the log records that are errors in their requests. One that comes after its
// request's root leaves with the revised rows, as a late span does.
func (p *foldingProcessor) foldErrors(ctx context.Context, logs plog.Logs) {
	writer, now, found := rowWriter{keys: p.rowKeys}, time.Now(), false
	for _, resource := range logs.ResourceLogs().All() {
		for _, scope := range resource.ScopeLogs().All() {
			for _, log := range scope.LogRecords().All() {
				if log.TraceID().IsEmpty() || !model.IsErrorLog(resource.Resource(), log) {
					continue
				}
				found = true
				facts := p.folder.ExtractError(ctx, resource.Resource(), scope.Scope(), log, model.ErrorOfLog(resource.Resource(), log))
				if rows := p.state.addError(log.TraceID(), facts, now); len(rows) > 0 {
					writer.write(log.Attributes(), rows)
				}
			}
		}
	}
	if found {
		p.trim(ctx)
	}
}
