package sqlexporter

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLimitsThatWouldDeleteEverythingAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"have a unit":  func(c *Config) { c.Retention = 7 },
		"at least 1s":  func(c *Config) { c.Retention = -time.Hour },
		"counts bytes": func(c *Config) { c.MaxSize = 500 },
		"from 1 to 32": func(c *Config) { c.Committers = 33 },
		"one write":    func(c *Config) { c.Committers = 2 },
		"SQLite only":  func(c *Config) { c.MaxSize, c.Database = 1<<30, "postgres://localhost/spanfold" },
	} {
		cfg := createDefaultConfig().(*Config)
		require.NoError(t, cfg.Validate())
		change(cfg)
		assert.ErrorContains(t, cfg.Validate(), want)
	}
}
