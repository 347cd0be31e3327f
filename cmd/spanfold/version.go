package main

import "runtime/debug"

const unknownVersion = "v0.0.0-unknown"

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
	return unknownVersion
}

// versionText is what --version prints.
func versionText(version string) string {
	text := "spanfold version " + version + "\n"
	if version == unknownVersion {
		text += "No commit was recorded, as with go run, -buildvcs=false or sources outside git. In a checkout, use make build.\n"
	}
	return text
}
