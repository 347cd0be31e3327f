package search

import (
	"context"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	// shown is how many of each kind of find a result has.
	shown = 10
	// maxWords are tried as the values of attributes, and maxReadings is how many ways to read the conditions are.
	maxWords, maxReadings = 4, 8
	maxText               = 500
)

// Result is what a search found. Each find comes with the parameters of the page that lists all of its kind.
type Result struct {
	Requests []Requests
	// Names are the request names that contain the text, and Services the services.
	Names, Services []storage.Group
	Logs            []Logs
	Errors          []storage.ErrorGroup
	// Tried are the attributes and columns that were searched, in order.
	Tried []string
}

// Requests are the newest that one reading of the search finds.
type Requests struct {
	Filters url.Values
	Search  storage.RowSearch
	storage.RowPage
}

// Logs are the newest log records that one reading of the search finds.
type Logs struct {
	Parameters url.Values
	storage.LogPage
}

// IsEmpty reports whether nothing was found.
func (r Result) IsEmpty() bool {
	return len(r.Requests)+len(r.Names)+len(r.Services)+len(r.Logs)+len(r.Errors) == 0
}

type searcher struct {
	reader  storage.Reader
	catalog storage.Catalog
	// within has the parameters of the range, and all is every request in it.
	within url.Values
	all    storage.Selection
	result Result
}

// Find searches the built-in pool, the logs and the errors. within has the parameters of a range.
func Find(ctx context.Context, reader storage.Reader, text string, within url.Values) (Result, error) {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return Result{}, err
	}
	everything, err := params.Rows(within, catalog)
	if err != nil {
		return Result{}, err
	}
	s := searcher{reader: reader, catalog: catalog, within: within, all: everything.Selection}
	keys, err := readKeys(ctx, reader, s.all)
	if err != nil {
		return Result{}, fmt.Errorf("learning which attributes there are: %w", err)
	}
	terms := Parse(text)
	if len(terms.Conditions) > 0 {
		err = s.findConditions(ctx, terms, keys)
	} else if len(terms.Words) > 0 {
		err = s.findWords(ctx, terms.Words, keys)
	}
	return s.result, err
}

// findConditions tries each way to spell the keys. Words beside conditions narrow the logs alone.
func (s *searcher) findConditions(ctx context.Context, terms Terms, keys knownKeys) error {
	readings := []url.Values{{}}
	for _, condition := range terms.Conditions {
		var longer []url.Values
		for _, reading := range readings {
			for _, parameter := range s.parametersFor(condition.Key, keys) {
				next := maps.Clone(reading)
				next[parameter] = append(slices.Clone(next[parameter]), condition.Filter)
				longer = append(longer, next)
			}
		}
		readings = longer[:min(len(longer), maxReadings)]
	}
	for _, filters := range readings {
		if len(terms.Words) == 0 {
			err := s.findRequests(ctx, filters)
			if err != nil {
				return err
			}
		}
		forLogs := maps.Clone(filters)
		if len(terms.Words) > 0 {
			forLogs.Set("q", strings.Join(terms.Words, " "))
		}
		err := s.findLogs(ctx, forLogs)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *searcher) parametersFor(key string, keys knownKeys) (parameters []string) {
	short := map[string]string{
		"service": definition.ColumnServiceName, "host": definition.ColumnHostName, "version": definition.ColumnServiceVersion,
		"duration": definition.ColumnDurationMs, "status": "http_status", "user": "user_id",
	}
	switch {
	case params.IsFilter(key):
		return []string{key}
	case short[key] != "" && keys[key] == nil:
		parameters = []string{params.FilterPrefix + short[key]}
		if keys["labels."+key] == nil {
			return parameters
		}
	case s.all.Table.Column(key) != nil:
		return []string{params.FilterPrefix + key}
	}
	for _, spelling := range keys.spellings(key) {
		parameters = append(parameters, params.AttributePrefix+spelling)
	}
	return parameters
}

func (s *searcher) findWords(ctx context.Context, words []string, keys knownKeys) (err error) {
	// Of several words, only those with a digit are taken for values: "order 1200" looks for 1200.
	for i, word := range words[:min(len(words), maxWords)] {
		if len(words) > 1 && !idRun.MatchString(word) {
			continue
		}
		value := strings.TrimPrefix(word, "#")
		for _, key := range keys.guesses(value, slices.Delete(slices.Clone(words), i, i+1)) {
			err = s.findRequests(ctx, url.Values{params.AttributePrefix + key: {params.EqualTo(storage.TextValue(value))}})
			if err != nil {
				return err
			}
		}
	}
	text := strings.Join(words, " ")
	s.result.Names, err = s.valuesWith(ctx, definition.ColumnRequestName, text)
	if err != nil {
		return err
	}
	s.result.Services, err = s.valuesWith(ctx, definition.ColumnServiceName, text)
	if err != nil {
		return err
	}
	err = s.findLogs(ctx, url.Values{"q": {text}})
	if err != nil {
		return err
	}
	found, err := s.reader.ErrorGroups(ctx, storage.ErrorQuery{Range: s.all.Range, Text: text})
	s.result.Errors = found.Groups[:min(len(found.Groups), shown)]
	return err
}

func (s *searcher) inRange(parameters url.Values) url.Values {
	all := maps.Clone(parameters)
	maps.Copy(all, s.within)
	return all
}

func (s *searcher) findRequests(ctx context.Context, filters url.Values) error {
	question, err := params.Rows(s.inRange(filters), s.catalog)
	if err != nil {
		return err
	}
	for _, filter := range question.Filters {
		if !slices.Contains(s.result.Tried, filter.Name) {
			s.result.Tried = append(s.result.Tried, filter.Name)
		}
	}
	question.Limit, question.TextLimit = shown, maxText
	found, err := s.reader.Rows(ctx, question.RowQuery)
	if len(found.Rows) > 0 {
		s.result.Requests = append(s.result.Requests, Requests{Filters: filters, Search: question.RowSearch, RowPage: found})
	}
	return err
}

func (s *searcher) findLogs(ctx context.Context, parameters url.Values) error {
	question, err := params.Logs(s.inRange(parameters))
	if problem.IsBadRequest(err) {
		return nil // such as a condition on a column that only requests have
	}
	if err != nil {
		return err
	}
	question.Limit = shown
	found, err := s.reader.Logs(ctx, question.LogQuery)
	if len(found.Logs) > 0 {
		s.result.Logs = append(s.result.Logs, Logs{Parameters: parameters, LogPage: found})
	}
	return err
}

// valuesWith returns the values of a dimension that contain a text. Statistics know those without reading a row.
func (s *searcher) valuesWith(ctx context.Context, dimension, text string) ([]storage.Group, error) {
	query := storage.StatisticsQuery{Selection: s.all, By: s.all.Table.Column(dimension), Order: storage.ByWeighted, MaxGroups: shown, MaxSteps: 1}
	query.Conditions = storage.Conditions{{Column: query.By, Operator: storage.Contains, Values: []storage.Value{storage.TextValue(text)}}}
	found, err := s.reader.Statistics(ctx, query)
	return found.Groups, err
}
