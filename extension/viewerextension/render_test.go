package viewerextension

import (
	"io/fs"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

func TestTemplatesHaveNothingThatThePolicyBlocks(t *testing.T) {
	require.NoError(t, fs.WalkDir(templateFiles, "templates", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := templateFiles.ReadFile(path)
		assert.NotRegexp(t, `\sstyle=|<style|<script>|\son[a-z]+="`, string(content), path)
		return err
	}))
}

func TestNumbersKeepThreeDigits(t *testing.T) {
	for want, x := range map[string]float64{"0": 0, "0.00123": 0.001234, "1.5": 1.5, "100": 99.99, "-123": -123.4, "-1,234,568": -1234567.8, "1e+20": 1e20} {
		assert.Equal(t, want, formatNumber(x))
	}
}

func TestCellsFollowTheirColumn(t *testing.T) {
	classes := &storage.Column{Type: definition.TypeInteger, Categories: []float64{10, 2000}}
	assert.Equal(t, "2 (≤ 2,000)", formatCell(classes, storage.IntValue(2)).Text)
	assert.Equal(t, "3 (> 2,000)", formatCell(classes, storage.IntValue(3)).Text)
	assert.Equal(t, "1.25 ms", formatCell(&storage.Column{Type: definition.TypeDuration, Unit: definition.Tick}, storage.IntValue(12500)).Text)
	assert.Equal(t, "2026-03-01 12:00:00.000", formatCell(&storage.Column{Type: definition.TypeTimestamp}, storage.IntValue(ordersStart.UnixMicro())).Text)
	for text, linked := range map[string]bool{"HTTPS://a.example/": true, "http://a.example": true, "//a.example": false, "data:text/html,x": false, "http:x": false} {
		assert.Equal(t, linked, formatCell(&storage.Column{ShownAs: definition.ShownAsURL}, storage.TextValue(text)).Link != "", text)
	}
}

func TestChartStacksBarsAndBreaksLines(t *testing.T) {
	d := timeChart{From: ordersStart, Step: time.Minute, Series: []chartSeries{
		{Values: []float64{1, 0, 0, 0}}, {Values: []float64{3, 0, 0, 0}}, {Line: true, Values: []float64{2, math.NaN(), 0, 4}},
	}}.draw(time.UTC)
	assert.Equal(t, []string{"4", "2", "0"}, d.Levels)
	assert.Equal(t, "M2.50 75.00V0.00h20.00V75.00z", d.Shapes[1].Path)
	assert.Equal(t, "M62.50 100.00L87.50 0.00", d.Shapes[2].Path)
	assert.Equal(t, "M12.50 50.00h.01", d.Shapes[2].Dots)
}

func TestConnectPageHasTheAddressesInUse(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	listeners := listenersIn(confmap.NewFromStringMap(map[string]any{
		"receivers::elastic_intake/a::endpoint": "0.0.0.0:9200", "receivers::elastic_intake/a::tls::cert_file": "cert.pem",
		"receivers::app_telemetry::endpoint": "127.0.0.1:9210", "service::pipelines::logs::receivers": []any{"elastic_intake/a"},
	}))
	v.intake.mutex.Lock()
	v.intake.listeners = listeners
	v.intake.mutex.Unlock()
	page := v.page("/connect")
	assert.Contains(t, page, "ELASTIC_APM_SERVER_URL=https://127.0.0.1:9200")
	assert.NotContains(t, page, "9210")
}

func TestConfigFaultsNameTheirKey(t *testing.T) {
	require.NoError(t, testConfig("a.db").Validate())
	for key, spoil := range map[string]func(*Config){
		"endpoint":      func(c *Config) { c.ServerConfig.NetAddr.Endpoint = "" },
		"database":      func(c *Config) { c.Database = "" },
		"query_timeout": func(c *Config) { c.QueryTimeout = 10 },
		"allowed_hosts": func(c *Config) { c.AllowedHosts = []string{"https://apm.example"} },
	} {
		config := testConfig("a.db")
		spoil(config)
		assert.ErrorContains(t, config.Validate(), key)
	}
}
