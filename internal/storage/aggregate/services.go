package aggregate

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

// Services makes a [storage.ServiceList] from counts of requests and from resources.
type Services struct {
	byName map[string]*storage.Service
	seen   map[serviceInstance]bool
}

type serviceInstance struct {
	service  string
	instance storage.Instance
}

// NewServices returns a set with no service.
func NewServices() *Services {
	return &Services{byName: map[string]*storage.Service{}, seen: map[serviceInstance]bool{}}
}

func (s *Services) named(name string) *storage.Service {
	if s.byName[name] == nil {
		s.byName[name] = &storage.Service{Name: name}
	}
	return s.byName[name]
}

// SetRequests takes the number of a service's requests, of those that failed, and the sum of their durations.
func (s *Services) SetRequests(name string, requests, failed int64, totalMS float64) {
	service := s.named(name)
	service.Requests = requests
	service.Failed = failed
	service.MeanMS = totalMS / float64(max(requests, 1))
}

// AddResource takes the attributes of a resource that a service sent. The most recently seen must come first.
func (s *Services) AddResource(name string, resource pcommon.Map, lastSeen time.Time) {
	service := s.named(name)
	service.Application = cmp.Or(service.Application, model.Text(resource, "service.namespace"))
	service.Tier = cmp.Or(service.Tier, model.Text(resource, attrs.TierName))

	instance := instanceOf(resource)
	key := serviceInstance{service: name, instance: instance}
	if s.seen[key] {
		return
	}
	s.seen[key] = true
	instance.LastSeen = lastSeen.UTC()
	service.Instances = append(service.Instances, instance)
	service.Versions = withSorted(service.Versions, instance.Version)
	service.Environments = withSorted(service.Environments, instance.Environment)
}

// Result lists the busiest services. counted is the range of the counts of requests.
func (s *Services) Result(counted storage.Range) storage.ServiceList {
	all := slices.AppendSeq([]*storage.Service{}, maps.Values(s.byName))
	slices.SortFunc(all, func(a, b *storage.Service) int {
		return cmp.Or(cmp.Compare(b.Requests, a.Requests), cmp.Compare(a.Name, b.Name))
	})
	return storage.ServiceList{Services: all[:min(len(all), storage.MaxServices)], Counted: counted, Truncated: len(all) > storage.MaxServices}
}

// instanceOf reads a resource's attributes. It leaves LastSeen zero.
func instanceOf(resource pcommon.Map) storage.Instance {
	return storage.Instance{
		ID:          model.Text(resource, "service.instance.id", "container.id"),
		Name:        model.Text(resource, "apptelemetry.value.instance_name", "k8s.pod.name"),
		Host:        model.Text(resource, "host.name"),
		PID:         model.Text(resource, "process.pid"),
		Version:     model.Text(resource, "service.version"),
		Environment: model.Environment(resource),
		Agent:       strings.TrimSpace(model.Text(resource, "telemetry.sdk.name") + " " + model.Text(resource, "telemetry.sdk.version")),
	}
}

// withSorted adds a text that is not empty to a sorted set.
func withSorted(set []string, text string) []string {
	at, found := slices.BinarySearch(set, text)
	if found || text == "" {
		return set
	}
	return slices.Insert(set, at, text)
}
