// Spanfold is an OpenTelemetry Collector that takes Elastic APM, app.telemetry and
// OTLP traffic, folds each request into one row, and writes SQL or OTLP.
package main

import (
	"os"

	"github.com/spanfold/spanfold/internal/cli"
)

// stampedVersion is set by the linker, to what packaging/version prints.
var stampedVersion string

var build = cli.Build{StampedVersion: stampedVersion, Components: components}

func main() {
	os.Exit(build.Run())
}
