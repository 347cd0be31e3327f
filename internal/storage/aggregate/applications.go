package aggregate

import (
	"cmp"
	"maps"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

// maxFilterValues bounds the filter values that are offered for one tier of an application.
const maxFilterValues = 1000

// Applications makes a [storage.ApplicationList] from resources.
type Applications struct {
	filterValues map[applicationTier]map[string]bool
	truncated    bool
}

type applicationTier struct{ name, tier string }

// NewApplications returns a set with no application.
func NewApplications() *Applications {
	return &Applications{filterValues: map[applicationTier]map[string]bool{}}
}

// AddResource takes the attributes of a resource that a service sent, and ignores them unless
// they are the registration of an app.telemetry application.
func (a *Applications) AddResource(service string, resource pcommon.Map) {
	key := applicationTier{name: stringOf(resource, "service.namespace"), tier: stringOf(resource, attrs.TierName)}
	namedAsApplication := (key.tier == "" && service == key.name) || service == key.name+"/"+key.tier
	// Agents and OpenTelemetry SDKs name their SDK, and app.telemetry applications do not.
	_, namesSDK := resource.Get("telemetry.sdk.name")
	if namesSDK || !namedAsApplication {
		return
	}
	if a.filterValues[key] == nil {
		a.filterValues[key] = map[string]bool{}
	}
	registered, ok := resource.Get(attrs.FilterValues)
	if !ok || registered.Type() != pcommon.ValueTypeSlice {
		return
	}
	known := a.filterValues[key]
	for _, value := range registered.Slice().All() {
		switch text := value.Str(); {
		case text == "" || known[text]:
		case len(known) < maxFilterValues:
			known[text] = true
		default:
			a.truncated = true
		}
	}
}

// Result lists the applications.
func (a *Applications) Result() storage.ApplicationList {
	list := storage.ApplicationList{Applications: []storage.Application{}, Truncated: a.truncated}
	for key, known := range a.filterValues {
		values := slices.AppendSeq([]string{}, maps.Keys(known))
		slices.Sort(values)
		list.Applications = append(list.Applications, storage.Application{Name: key.name, Tier: key.tier, FilterValues: values})
	}
	slices.SortFunc(list.Applications, func(x, y storage.Application) int {
		return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(x.Tier, y.Tier))
	})
	return list
}

// stringOf returns "" for an attribute that is missing or is no string.
func stringOf(attributes pcommon.Map, key string) string {
	value, ok := attributes.Get(key)
	if !ok {
		return ""
	}
	return value.Str()
}
