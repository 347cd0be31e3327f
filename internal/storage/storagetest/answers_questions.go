package storagetest

import (
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// madeFilter is a filter, and the same again as plain code.
type madeFilter struct {
	name       string
	conditions storage.Conditions
	attributes []storage.AttributeCondition
	passes     func(madeRequest) bool
}

// allTraffic has every made-up request.
var allTraffic = storage.Range{From: Noon, To: Noon.Add(trafficLength + time.Hour)}

// trafficRanges are counted in buckets, to the minute, and in hours. The last three cut through the traffic.
var trafficRanges = []storage.Range{
	allTraffic,
	{From: Noon.Add(63*time.Minute + 20*time.Second), To: Noon.Add(4*time.Hour + 7*time.Minute)},
	{From: Noon.Add(25 * time.Minute), To: Noon.Add(7*time.Hour + 15*time.Minute)},
	{From: Noon.Add(150 * time.Minute), To: Noon.AddDate(0, 0, 7)},
}

func (f madeFilter) selection(table *storage.Table, within storage.Range) storage.Selection {
	return storage.Selection{Table: table, Range: within, Conditions: f.conditions, Attributes: f.attributes}
}

// pick returns the requests that start in a range and pass the filter.
func (f madeFilter) pick(requests []madeRequest, within storage.Range) []madeRequest {
	return slices.DeleteFunc(slices.Clone(requests), func(r madeRequest) bool {
		start := Noon.Add(r.start)
		return start.Before(within.From) || !start.Before(within.To) || !f.passes(r)
	})
}

var noFilter = madeFilter{name: "no filter", passes: func(madeRequest) bool { return true }}

// madeFilters has filters on dimensions, on other columns, and on attributes with each operator.
func madeFilters(table *storage.Table) []madeFilter {
	column := func(name string, operator storage.Operator, value storage.Value, passes func(madeRequest) bool) madeFilter {
		return madeFilter{name: "f." + name + string(operator) + value.String(), conditions: where(table, name, operator, value), passes: passes}
	}
	attribute := func(key string, operator storage.Operator, value string, passes func(madeRequest) bool) madeFilter {
		condition := storage.AttributeCondition{Key: key, Operator: operator, Value: value, Null: value == ""}
		return madeFilter{name: "a." + key + string(operator) + value, attributes: []storage.AttributeCondition{condition}, passes: passes}
	}
	hasShard := func(r madeRequest, shard string) bool { return slices.Contains(r.values("shard"), shard) }
	isAcme := func(r madeRequest) bool { return r.tenant == "Acme" || r.tenant == "acme-east" }
	both := attribute("tenant", storage.Equal, "zeta", func(r madeRequest) bool { return r.tenant == "zeta" && hasShard(r, "s2") && r.service == "front" })
	both.attributes = append(both.attributes, storage.AttributeCondition{Key: "shard", Operator: storage.Equal, Value: "s2"})
	both.conditions = where(table, "service_name", storage.Equal, storage.TextValue("front"))
	both.name += " and others"
	return []madeFilter{
		noFilter,
		column("service_name", storage.Equal, storage.TextValue("stock"), func(r madeRequest) bool { return r.service == "stock" }),
		column("request_name", storage.Contains, storage.TextValue("get"), func(r madeRequest) bool { return strings.HasPrefix(r.name, "GET") }),
		column("failed", storage.Equal, storage.BoolValue(true), func(r madeRequest) bool { return r.failed }),
		column("service_version", storage.Unequal, storage.TextValue("1.0"), func(r madeRequest) bool { return r.version != "1.0" }),
		column("host_name", storage.Equal, storage.TextValue("b"), func(r madeRequest) bool { return r.host == "b" }),
		column("duration_ms", storage.Greater, storage.FloatValue(30), func(r madeRequest) bool { return r.duration > 30*time.Millisecond }),
		attribute("tenant", storage.Equal, "Acme", func(r madeRequest) bool { return r.tenant == "Acme" }),
		attribute("tenant", storage.Equal, "nobody", func(madeRequest) bool { return false }),
		attribute("tenant", storage.Unequal, "it's 100%", func(r madeRequest) bool { return r.tenant != "it's 100%" }),
		attribute("tenant", storage.Contains, "CME", isAcme),
		attribute("tenant", storage.Lacks, "acme", func(r madeRequest) bool { return !isAcme(r) }),
		attribute("tenant", storage.Greater, "b", func(r madeRequest) bool { return r.tenant > "b" }),
		attribute("tenant", storage.Equal, "", func(r madeRequest) bool { return r.tenant == "" }),
		attribute("amount", storage.Greater, "900", func(r madeRequest) bool { return r.amount > 900 }),
		attribute("amount", storage.AtLeast, "1e3", func(r madeRequest) bool { return r.amount >= 1000 }),
		attribute("amount", storage.Less, "300.5", func(r madeRequest) bool { return r.amount != 0 && r.amount <= 300 }),
		attribute("amount", storage.AtMost, "99", func(r madeRequest) bool { return r.amount != 0 && r.amount <= 99 }),
		attribute("flags", storage.Equal, "dark", func(r madeRequest) bool { return slices.Contains(r.flags, "dark") }),
		attribute("host.name", storage.Equal, "c", func(r madeRequest) bool { return r.host == "c" }),
		attribute("shard", storage.Equal, "s1", func(r madeRequest) bool { return hasShard(r, "s1") }),
		attribute("shard", storage.Unequal, "s1", func(r madeRequest) bool { return !hasShard(r, "s1") }),
		attribute("shard", storage.Unequal, "", func(r madeRequest) bool { return r.values("shard") != nil }),
		both,
	}
}

// madeGroupings are columns, and attributes after "a.".
var madeGroupings = []string{"service_name", "request_name", "service_version", "host_name", "failed", "a.tenant", "a.flags", "a.host.name", "a.shard"}

// group returns the request's value of one of madeGroupings.
func (r madeRequest) group(by string) storage.Value {
	key, isAttribute := strings.CutPrefix(by, "a.")
	switch {
	case by == "failed":
		return storage.BoolValue(r.failed)
	case !isAttribute && by != "tenant":
		return storage.TextValue(map[string]string{"service_name": r.service, "request_name": r.name, "service_version": r.version, "host_name": r.host}[by])
	case len(r.values(key)) == 0:
		return storage.Value{}
	}
	return storage.TextValue(r.values(key)[0])
}
