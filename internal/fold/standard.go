package fold

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// The first slots hold what a root gives the standard columns of every pool.
const (
	slotDuration = iota
	slotServiceName
	slotServiceVersion
	slotEnvironment
	slotHostName
	slotRequestName
	slotFailed
	slotWeight
)

var standardSlots = [...]string{
	slotDuration:       definition.ColumnDuration,
	slotServiceName:    definition.ColumnServiceName,
	slotServiceVersion: definition.ColumnServiceVersion,
	slotEnvironment:    definition.ColumnEnvironment,
	slotHostName:       definition.ColumnHostName,
	slotRequestName:    definition.ColumnRequestName,
	slotFailed:         definition.ColumnFailed,
	slotWeight:         definition.ColumnWeight,
}

func (f *Folder) standardValues(of pcommon.Resource, root ptrace.Span) [len(standardSlots)]Value {
	resource := of.Attributes()
	service := textAt(resource, "service.name")
	return [...]Value{
		slotDuration:       {Int: model.Duration(root)},
		slotServiceName:    service,
		slotServiceVersion: textAt(resource, "service.version"),
		slotEnvironment:    textAt(resource, "deployment.environment.name", "deployment.environment"),
		slotHostName:       textAt(resource, "host.name"),
		slotRequestName:    {Str: root.Name()},
		slotFailed:         boolean(model.Failed(root)),
		slotWeight:         {Float: model.Weight(root, service.Str, f.sampleRates)},
	}
}

func textAt(attributes pcommon.Map, keys ...string) Value {
	if value, ok := expr.FirstOf(attributes, keys...); ok {
		return Value{Str: value.AsString()}
	}
	return null
}

// registrationParameters go by their names in lower case.
var registrationParameters = map[string][]string{
	"apm:appname":     {"service.namespace", "service.name"},
	"apm:appid":       {attrs.ApplicationID},
	"apm:apptiername": {attrs.TierName},
	"apm:apptierid":   {attrs.TierID},
	"apm:hostname":    {"host.name"},
}

// propertyKeys ends with a resource attribute of that name, so that property
// columns serve Elastic and OTLP services too.
func propertyKeys(name string) []string {
	if keys, ok := registrationParameters[strings.ToLower(name)]; ok {
		return keys
	}
	return []string{attrs.PropertyPrefix + name, attrs.ValuePrefix + name, name}
}
