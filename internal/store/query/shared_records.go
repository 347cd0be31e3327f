package query

import (
	"encoding/json"
	"fmt"
	"math"
	"time"
)

// usedSlack is how far a shared record's used_at may lie before the time of its data: the writer
// renews it every ten minutes, and a sender's clock may be ahead.
const usedSlack = 30 * time.Minute

// usedSince is the least used_at of the resources, series and error groups that have data in the range.
func (r Range) usedSince() int64 { return r.From.Add(-usedSlack).Unix() }

// nanos is the range within the times that the store holds.
func (r Range) nanos() (from, to int64) {
	// Sub saturates where UnixNano would wrap.
	epoch := time.Unix(0, 0)
	from = min(max(int64(r.From.Sub(epoch)), 0), math.MaxInt64-1)
	return from, max(int64(r.To.Sub(epoch)), from+1)
}

// fromJSON scans a column of JSON into the value that it points to.
type fromJSON struct{ into any }

func (j fromJSON) Scan(column any) error {
	switch text := column.(type) {
	case string:
		return json.Unmarshal([]byte(text), j.into)
	case []byte:
		return json.Unmarshal(text, j.into)
	case nil:
		return nil
	}
	return fmt.Errorf("a column of JSON holds a %T", column)
}

// looseText is an attribute that should be a string. A value of another type is its JSON.
type looseText string

func (t *looseText) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || data[0] == 'n' {
		return json.Unmarshal(data, (*string)(t))
	}
	*t = looseText(data)
	return nil
}

// resourceFacts is what the pages tell of a resource.
type resourceFacts struct {
	Application  looseText `json:"service.namespace"`
	Tier         looseText `json:"apptelemetry.tier.name"`
	Version      looseText `json:"service.version"`
	Environment  looseText `json:"deployment.environment.name"`
	InstanceID   looseText `json:"service.instance.id"`
	InstanceName looseText `json:"apptelemetry.value.instance_name"`
	Host         looseText `json:"host.name"`
	Pod          looseText `json:"k8s.pod.name"`
	Container    looseText `json:"container.id"`
	PID          looseText `json:"process.pid"`
	Agent        looseText `json:"telemetry.sdk.name"`
	AgentVersion looseText `json:"telemetry.sdk.version"`
}
