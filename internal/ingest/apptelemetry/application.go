package apptelemetry

import (
	"crypto/sha256"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/slab"
)

type applicationLine struct {
	name, id, tierName, tierID, hostname extent
	properties, values                   attributes
	filterValues                         extent
}

// application is the registration in force.
type application struct {
	identity apppackage.Application
	resource pcommon.Resource
	// instance identifies the process whose counters these are.
	instance starttime.Series
}

func (r *reader) readApplication() {
	a := &r.application
	*a = applicationLine{}
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "name":
			a.name = r.saveText(r.name("name"))
		case "id":
			a.id = r.label("id")
		case "tier_name":
			a.tierName = r.string("tier_name")
		case "tier_id":
			a.tierID = r.label("tier_id")
		case "hostname":
			a.hostname = r.string("hostname")
		case "properties":
			a.properties = r.attributes("properties")
		case "values":
			a.values = r.attributes("values")
		case "filter_values":
			var sent int
			a.filterValues, sent = r.labels("filter_values", maxFilterValues)
			if sent > maxFilterValues {
				r.repair(linerule.OverLimit)
			}
		default:
			r.scan.Skip()
		}
	}
	r.require("name", a.name.len() > 0)
}

// Service returns the service of the application in force.
func (d *Decoder) Service() string {
	if d.application == nil {
		return ""
	}
	name, _ := d.application.resource.Attributes().Get("service.name") // always set
	return name.Str()
}

func (d *Decoder) setApplication(r *reader) {
	a := &r.application
	r.slab = new(slab.Slab) // the resource outlives batches
	identity := apppackage.Application{Name: r.str(a.name), ID: r.str(a.id), TierName: r.str(a.tierName), TierID: r.str(a.tierID)}
	resource := pcommon.NewResource()
	resource.SetDroppedAttributesCount(a.properties.dropped + a.values.dropped)
	to := resource.Attributes()
	const fixedAttributes = 10
	to.EnsureCapacity(fixedAttributes + a.properties.pairs.len() + a.values.pairs.len())

	service := identity.Name
	if identity.TierName != "" {
		service += "/" + identity.TierName
	}
	to.PutStr("service.name", service)
	to.PutStr("service.namespace", identity.Name)
	putText(to, "host.name", r.str(a.hostname))
	putText(to, attrs.ApplicationID, identity.ID)
	putText(to, attrs.TierName, identity.TierName)
	putText(to, attrs.TierID, identity.TierID)
	for _, p := range r.pairsOf(a.properties) {
		r.write(to.PutEmpty(attrs.PropertyPrefix+r.str(p.key)), p.value)
	}
	for _, p := range r.pairsOf(a.values) {
		r.write(to.PutEmpty(attrs.ValuePrefix+r.str(p.key)), p.value)
	}
	if a.filterValues.len() > 0 {
		r.writeValues(to.PutEmpty(attrs.FilterValues), a.filterValues)
	}

	instance := firstText(to, attrs.PropertyPrefix+"guid")
	if instance == "" {
		instance = derivedInstance(identity, r.str(a.hostname))
	}
	to.PutStr("service.instance.id", instance)
	putText(to, "service.version", firstText(to, attrs.ValuePrefix+"version"))
	putText(to, "deployment.environment.name", firstText(to, attrs.PropertyPrefix+"environment", attrs.ValuePrefix+"environment"))

	d.application = &application{identity: identity, resource: resource, instance: starttime.Series(0).WithString(service).WithString(instance)}
	d.group = group{}
	d.applications++
}

// derivedInstance is a UUID of version 8 that depends on the registration alone.
func derivedInstance(a apppackage.Application, hostname string) string {
	var registration []byte
	for _, part := range [...]string{a.Name, a.ID, a.TierName, a.TierID, hostname} {
		registration = append(append(registration, part...), 0)
	}
	id := sha256.Sum256(registration)
	id[6], id[8] = id[6]&0x0f|0x80, id[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}

func putText(to pcommon.Map, key, text string) {
	if text != "" {
		to.PutStr(key, text)
	}
}

func firstText(from pcommon.Map, keys ...string) string {
	for _, key := range keys {
		if v, ok := from.Get(key); ok {
			return v.AsString()
		}
	}
	return ""
}
