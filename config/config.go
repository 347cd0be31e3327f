// Package config holds Spanfold's Collector configurations.
package config

import _ "embed" // for go:embed

// Default is the YAML configuration that spanfold runs when it is given no other.
//
//go:embed default.yaml
var Default string
