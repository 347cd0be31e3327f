package intake

import (
	"bytes"
	"math"
	"strconv"
	"strings"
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
func renaming(names map[string]string) func(*event, *field, value) value {
	return func(e *event, _ *field, v value) value {
		if name, ok := names[strings.ToLower(string(e.bytes(v)))]; ok {
			return e.stringOf(name)
		}
		return v
	}
}

// toOperatingSystem also knows names with an edition, such as Java's "Windows Server 2022".
func (e *event) toOperatingSystem(f *field, v value) value {
	if bytes.HasPrefix(e.bytes(v), []byte("Windows ")) {
		e.put(&e.resource, &keyOSName, v, rankField)
		return e.stringOf("windows")
	}
	return renaming(operatingSystems)(e, f, v)
}

// toScheme takes the colon off. The .NET agent sends "HTTP" for https too, but after the full URL.
func (e *event) toScheme(f *field, v value) value {
	if protocol := e.bytes(v); string(protocol) != "HTTP" {
		return e.unlessEmpty(f, v.slice(0, len(bytes.TrimSuffix(protocol, []byte(":")))))
	}
	if bytes.HasPrefix(e.slotText(slotURL), []byte("https:")) {
		return e.stringOf("https")
	}
	return e.stringOf("http")
}

// trimming takes a URL's punctuation off a part of it, and drops an empty part.
func trimming(prefix string) func(*event, *field, value) value {
	before := []byte(prefix)
	return func(e *event, f *field, v value) value {
		if bytes.HasPrefix(e.bytes(v), before) {
			v = v.slice(len(before), v.at.len())
		}
		return e.unlessEmpty(f, v)
	}
}

func (*event) unlessEmpty(_ *field, v value) value {
	if !v.hasText() {
		return value{}
	}
	return v
}

func (e *event) toText(_ *field, v value) value {
	if v.kind != intValue {
		return v
	}
	start := len(e.text)
	e.text = strconv.AppendInt(e.text, v.int(), 10)
	return e.textSince(start)
}

func (e *event) toPort(f *field, v value) value {
	if v.kind == intValue {
		return v
	}
	if !v.hasText() {
		return value{}
	}
	port, err := strconv.ParseFloat(string(e.bytes(v)), 64)
	if err != nil || math.IsNaN(port) || math.Abs(port) > math.MaxInt32 {
		e.mended(f, reasonInvalidValue)
		return e.setAside(f, v)
	}
	return intOf(int64(math.Round(port)))
}

// checkServiceName keeps any name but an empty one: OpenTelemetry has no pattern.
func (e *event) checkServiceName(f *field, v value) value {
	allowed := v.hasText()
	for _, c := range e.bytes(v) {
		letter := c|0x20 >= 'a' && c|0x20 <= 'z'
		allowed = allowed && (letter || (c >= '0' && c <= '9') || c == ' ' || c == '_' || c == '-')
	}
	if !allowed {
		e.violation(f, reasonInvalidValue, "must match the pattern ^[a-zA-Z0-9 _-]+$")
	}
	return e.unlessEmpty(f, v)
}

func (e *event) checkSampleRate(f *field, v value) value {
	if rate := v.float(); rate < 0 || rate > 1 {
		e.mended(f, reasonOutOfRange)
		return e.setAside(f, v)
	}
	return v
}
