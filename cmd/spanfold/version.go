package main

import "runtime/debug"

// stampedVersion is set by the linker, to what packaging/version prints.
var stampedVersion string

// version falls back on what the Go toolchain recorded: the module's version after
// go install, the commit after go build, and nothing under -buildvcs=false.
func version() string {
	if stampedVersion != "" {
		return stampedVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "v0.0.0-unknown"
}
