package search

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// sampleSize is the requests whose attributes tell which keys there are.
	sampleSize = 400
	// maxGuesses is how many keys are tried for a word. Each is a search of its own.
	maxGuesses = 8
)

// knownKeys has the values that each attribute has on the root spans and resources of a sample of requests.
type knownKeys map[string]map[string]bool

func readKeys(ctx context.Context, reader storage.Reader, selection storage.Selection) (knownKeys, error) {
	sample, err := reader.Sample(ctx, storage.SampleQuery{Selection: selection, Size: sampleSize})
	if err != nil || len(sample.Requests) == 0 {
		return nil, err
	}
	refs := make([]storage.RequestRef, len(sample.Requests))
	for i, request := range sample.Requests {
		refs[i] = request.Ref
	}
	profiles, err := reader.Profiles(ctx, selection.Table, refs)
	if err != nil {
		return nil, err
	}
	keys := knownKeys{}
	for _, profile := range profiles {
		if profile.Row != nil {
			keys.add(profile.Root)
			keys.add(profile.Resource)
		}
	}
	return keys, nil
}

func (k knownKeys) add(attributes pcommon.Map) {
	for key, value := range attributes.All() {
		if value.Type() == pcommon.ValueTypeSlice && value.Slice().Len() > 0 {
			value = value.Slice().At(0)
		}
		if k[key] == nil {
			k[key] = map[string]bool{}
		}
		k[key][value.AsString()] = true
	}
}

// spellings returns the keys that a typed one may stand for: itself, longer ones that end in it, and an Elastic label.
func (k knownKeys) spellings(typed string) []string {
	if k[typed] != nil {
		return []string{typed}
	}
	var keys []string
	for _, key := range slices.Sorted(maps.Keys(k)) {
		if strings.HasSuffix(plain(key), "_"+plain(typed)) || plain(key) == plain(typed) {
			keys = append(keys, key)
		}
	}
	keys = append(keys[:min(len(keys), maxGuesses-2)], typed)
	if label := "labels." + typed; !slices.Contains(keys, label) && !strings.Contains(typed, ".") {
		keys = append(keys, label)
	}
	return keys
}

var plainSeparators = strings.NewReplacer(".", "_", "-", "_")

func plain(key string) string { return plainSeparators.Replace(strings.ToLower(key)) }

var (
	// An id is a run of letters and digits with a digit in it.
	idRun     = regexp.MustCompile(`[\pL\pN]*\pN[\pL\pN]*`)
	letterRun = regexp.MustCompile(`\pL+`)
)

// shape is what values of one kind have in common: o-17 and o-4f2 both give a-0.
func shape(value string) string {
	return letterRun.ReplaceAllString(idRun.ReplaceAllString(value, "0"), "a")
}

// guesses returns the keys that may have a value, the likeliest first: those that other words of the search
// name, or else those with that value in the sample, and those whose many values have its shape.
func (k knownKeys) guesses(value string, otherWords []string) []string {
	const namedScore = 8 // more than all others together
	scores, wanted := map[string]float64{}, shape(value)
	for key, values := range k {
		score := 0.0
		if slices.ContainsFunc(otherWords, func(word string) bool { return strings.Contains("_"+plain(key), "_"+plain(word)) && len(word) > 2 }) {
			score += namedScore
		}
		if values[value] {
			score += 4
		}
		for known := range values {
			if len(values) > 1 && shape(known) == wanted {
				score += 2 - 1/float64(len(values))
				break
			}
		}
		if score > 0 && (strings.HasPrefix(key, "labels.") || strings.HasSuffix(plain(key), "_id")) {
			score++
		}
		if score > 0 {
			scores[key] = score
		}
	}
	keys := slices.SortedFunc(maps.Keys(scores), func(a, b string) int { return cmp.Or(cmp.Compare(scores[b], scores[a]), cmp.Compare(a, b)) })
	if len(keys) > 0 && scores[keys[0]] >= namedScore {
		keys = slices.DeleteFunc(keys, func(key string) bool { return scores[key] < namedScore })
	}
	return keys[:min(len(keys), maxGuesses)]
}
