// Package config holds Spanfold's Collector configurations. It is for the binary, and is public
// only because go:embed reads no file outside a package's folder.
package config

import _ "embed" // for go:embed

// Default is the YAML configuration that spanfold runs when it is given no other.
//
//go:embed default.yaml
var Default string

// Vitals is the log definition that the viewer's page of web vitals needs, and offers while it is missing.
//
//go:embed definitions/vitals.yaml
var Vitals string
