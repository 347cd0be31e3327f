package elastic

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// The conversions that the field table names.

var (
	architectures = map[string]string{
		"x64": "amd64", "x86_64": "amd64", "amd64": "amd64", "aarch64": "arm64", "arm64": "arm64",
		"arm": "arm32", "ia32": "x86", "386": "x86", "i386": "x86", "i686": "x86", "x86": "x86",
	}
	operatingSystems = map[string]string{
		"linux": "linux", "darwin": "darwin", "mac os x": "darwin", "windows": "windows", "win32": "windows",
		"mingw": "windows", "mingw32": "windows", "sunos": "solaris", "aix": "aix", "freebsd": "freebsd",
		"netbsd": "netbsd", "openbsd": "openbsd", "hp-ux": "hpux", "z/os": "zos",
	}
	// JavaScript is missing, as its name depends on the agent: see finishMetadata.
	languages = map[string]string{"c#": "dotnet", "java": "java", "php": "php"}
)

// renaming gives known values, in any case, their conventional spelling.
func renaming(names map[string]string) func(*event, *field.Field, staging.Value) staging.Value {
	return func(e *event, _ *field.Field, v staging.Value) staging.Value {
		if name, ok := names[strings.ToLower(string(e.Bytes(v)))]; ok {
			return e.StringOf(name)
		}
		return v
	}
}

// toOperatingSystem also knows names with an edition, such as Java's "Windows Server 2022".
func (e *event) toOperatingSystem(f *field.Field, v staging.Value) staging.Value {
	if bytes.HasPrefix(e.Bytes(v), []byte("Windows ")) {
		e.Put(&e.Resource, &keyOSName, v, staging.RankField)
		return e.StringOf("windows")
	}
	return renaming(operatingSystems)(e, f, v)
}

// toScheme takes the colon off. The .NET agent sends "HTTP" for https too, but after the full URL.
func (e *event) toScheme(f *field.Field, v staging.Value) staging.Value {
	if protocol := e.Bytes(v); string(protocol) != "HTTP" {
		return e.unlessEmpty(f, v.Slice(0, len(bytes.TrimSuffix(protocol, []byte(":")))))
	}
	if bytes.HasPrefix(e.SlotText(slotURL), []byte("https:")) {
		return e.StringOf("https")
	}
	return e.StringOf("http")
}

// trimming takes a URL's punctuation off a part of it, and drops an empty part.
func trimming(prefix string) func(*event, *field.Field, staging.Value) staging.Value {
	before := []byte(prefix)
	return func(e *event, f *field.Field, v staging.Value) staging.Value {
		if bytes.HasPrefix(e.Bytes(v), before) {
			v = v.Slice(len(before), v.At.Len())
		}
		return e.unlessEmpty(f, v)
	}
}

func (*event) unlessEmpty(_ *field.Field, v staging.Value) staging.Value {
	if !v.HasText() {
		return staging.Value{}
	}
	return v
}

func (e *event) toText(_ *field.Field, v staging.Value) staging.Value {
	if v.Kind != staging.IntValue {
		return v
	}
	start := len(e.Text)
	e.Text = strconv.AppendInt(e.Text, v.Int(), 10)
	return e.TextSince(start)
}

func (e *event) toPort(f *field.Field, v staging.Value) staging.Value {
	if v.Kind == staging.IntValue {
		return v
	}
	if !v.HasText() {
		return staging.Value{}
	}
	port, err := strconv.ParseFloat(string(e.Bytes(v)), 64)
	if err != nil || math.IsNaN(port) || math.Abs(port) > math.MaxInt32 {
		e.Repaired(f, linerule.InvalidValue)
		return e.SetAside(f, v)
	}
	return staging.IntOf(int64(math.Round(port)))
}

// checkServiceName keeps any name but an empty one: OpenTelemetry has no pattern.
func (e *event) checkServiceName(f *field.Field, v staging.Value) staging.Value {
	allowed := v.HasText()
	for _, c := range e.Bytes(v) {
		letter := c|0x20 >= 'a' && c|0x20 <= 'z'
		allowed = allowed && (letter || (c >= '0' && c <= '9') || c == ' ' || c == '_' || c == '-')
	}
	if !allowed {
		e.Violation(f, linerule.InvalidValue, "must match the pattern ^[a-zA-Z0-9 _-]+$")
	}
	return e.unlessEmpty(f, v)
}

func (e *event) checkSampleRate(f *field.Field, v staging.Value) staging.Value {
	if rate := v.Float(); rate < 0 || rate > 1 {
		e.Repaired(f, linerule.OutOfRange)
		return e.SetAside(f, v)
	}
	return v
}
