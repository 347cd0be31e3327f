package apptelemetry

import "go.opentelemetry.io/collector/pdata/plog"

// standardModules need no registration. Their events are numbered from 1.
var standardModules = map[string][]description{
	"Operating System": {
		{Name: "Create", Format: "Resource"},
		{Name: "Open", Format: "Resource"},
		{Name: "Delete", Format: "Resource"},
		{Name: "Read", Format: "Resource"},
		{Name: "Write", Format: "Resource"},
		{Name: "Close", Format: "Resource"},
		{Name: "Flush", Format: "Resource"},
		{Name: "Rename", Format: "Source;Target"},
		{Name: "Copy", Format: "Source;Target"},
		{Name: "Move", Format: "Source;Target"},
		{Name: "Execute", Format: "Command Line"},
		{Name: "Wait", Format: "Object"},
		{Name: "Sleep"},
		{Name: "CriticalSectionWait"},
		{Name: "CriticalSectionEnter"},
		{Name: "CriticalSectionLeave"},
	},
	"XMLHttpRequest": {
		{Name: "Open", Format: "Method;URL"},
		{Name: "Send"},
		{Name: "HeadersReceived"},
		{Name: "Loading"},
		{Name: "Done", Format: "Status;Status Text"},
		{Name: "Abort"},
		{Name: "Error"},
		{Name: "Timeout"},
	},
}

const (
	errorEventID = -1
	levelNormal  = 50
)

// predefinedEvents are in every module. The index is the id without its sign.
var predefinedEvents = [...]struct {
	name     string
	severity plog.SeverityNumber
}{
	1: {"Error", plog.SeverityNumberError},
	2: {"Warning", plog.SeverityNumberWarn},
	3: {"Info", plog.SeverityNumberInfo},
	4: {"Trace", plog.SeverityNumberTrace},
}

func isPredefined(id int64) bool { return id < 0 && id > -int64(len(predefinedEvents)) }
