// Package config holds Spanfold's Collector configurations. It is for cmd/spanfold, and is public
// only because go:embed reads no file outside a package's folder.
package config

import _ "embed" // for go:embed

// Default is the YAML configuration that spanfold runs when it is given no other.
//
//go:embed default.yaml
var Default string
