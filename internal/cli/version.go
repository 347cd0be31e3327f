package cli

import "runtime/debug"

const unknownVersion = "v0.0.0-unknown"

// version is the stamped one, or else what the Go toolchain recorded: the module's version after
// go install, the commit after go build, and nothing under -buildvcs=false.
func (b Build) version() string {
	if b.StampedVersion != "" {
		return b.StampedVersion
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
