package apptelemetry

import (
	"context"
	"encoding/hex"
	"time"
)

// The predefined events, which every module has. They become log records too.
const (
	EventError   = -1
	EventWarning = -2
	EventInfo    = -3
	EventTrace   = -4
)

// The standard modules. The collector describes their events: use them with Module.Event.
const (
	ModuleOS  = "Operating System"
	ModuleXHR = "XMLHttpRequest"
)

// The events of ModuleOS. The first parameter names the resource; OSRename, OSCopy and OSMove
// take the target as their second.
const (
	OSCreate = iota + 1
	OSOpen
	OSDelete
	OSRead
	OSWrite
	OSClose
	OSFlush
	OSRename
	OSCopy
	OSMove
	OSExecute
	OSWait
	OSSleep
	OSCriticalSectionWait
	OSCriticalSectionEnter
	OSCriticalSectionLeave
)

// The events of ModuleXHR. XHROpen takes a method and a URL, XHRDone a status and its text.
const (
	XHROpen = iota + 1
	XHRSend
	XHRHeadersReceived
	XHRLoading
	XHRDone
	XHRAbort
	XHRError
	XHRTimeout
)

// Error sends EventError at once, at any level, and marks the context as failed. It does not wait
// for the context's end, so a Flush before the process exits delivers it. To keep an error among
// the context's events instead, where log definitions see it, record Event(EventError, level).
func (m *Module) Error(ctx context.Context, message string) {
	Fail(ctx)
	m.sendLog(scopeOf(ctx), EventError, LevelLog, message)
}

// Warning records EventWarning at any level. Outside an open context it is sent by itself.
func (m *Module) Warning(ctx context.Context, message string) {
	m.log(ctx, EventWarning, LevelLog, message)
}

// Info records EventInfo at LevelNormal. Outside an open context it is sent by itself.
func (m *Module) Info(ctx context.Context, message string) {
	m.log(ctx, EventInfo, LevelNormal, message)
}

// Trace records EventTrace at LevelDetail. Outside an open context it is sent by itself.
func (m *Module) Trace(ctx context.Context, message string) {
	m.log(ctx, EventTrace, LevelDetail, message)
}

func (m *Module) log(ctx context.Context, id int32, level Level, message string) {
	e := m.Event(id, level)
	if s := e.scopeIn(ctx); s != nil {
		if _, open := s.request.record(e, s.block, []Param{String(message)}); open {
			return
		}
	}
	m.sendLog(scopeOf(ctx), id, level, message)
}

func (m *Module) sendLog(s *scope, id int32, level Level, message string) {
	if m == nil || m.app == nil {
		return
	}
	if s != nil && level > s.request.level || s == nil && level > levelFrom(m.app.recording.Load().Level) {
		return
	}
	b := appendInt(append([]byte(`{"log":`), m.prefix...), "", int64(id))
	b = appendInt(b, `,"time":`, time.Now().UnixMicro())
	b = append(appendString(append(b, `,"params":[`...), message, maxTextBytes), ']')
	if s != nil {
		b = hex.AppendEncode(append(b, `,"trace_id":"`...), s.request.traceID[:])
		b = append(appendID(append(b, '"'), `,"context_id":`, s.request.id), "}}\n"...)
	} else {
		b = append(b, "}}\n"...)
	}
	m.app.send(b, id == EventError)
}
