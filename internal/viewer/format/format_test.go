package format

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestNumbersKeepThreeDigits(t *testing.T) {
	for want, x := range map[string]float64{"0": 0, "0.00123": 0.001234, "1.5": 1.5, "100": 99.99, "-123": -123.4, "-1,234,568": -1234567.8, "1e+20": 1e20} {
		assert.Equal(t, want, Number(x))
	}
}

func TestCellsFollowTheirColumn(t *testing.T) {
	classes := &storage.Column{Type: definition.TypeInteger, Categories: []float64{10, 2000}}
	assert.Equal(t, "2 (≤ 2,000)", Value(classes, storage.IntValue(2)).Text)
	assert.Equal(t, "3 (> 2,000)", Value(classes, storage.IntValue(3)).Text)
	assert.Equal(t, "1.25 ms", Value(&storage.Column{Type: definition.TypeDuration, Unit: definition.Tick}, storage.IntValue(12500)).Text)
	assert.Equal(t, "2026-03-01 12:00:00.000", Value(&storage.Column{Type: definition.TypeTimestamp}, storage.IntValue(noon.UnixMicro())).Text)
	for text, linked := range map[string]bool{"HTTPS://a.example/": true, "http://a.example": true, "//a.example": false, "data:text/html,x": false, "http:x": false} {
		assert.Equal(t, linked, Value(&storage.Column{ShownAs: definition.ShownAsURL}, storage.TextValue(text)).Link != "", text)
	}
}

func TestFormatInUnit(t *testing.T) {
	for _, c := range [][3]string{{"heap", "By", "1.5 kB"}, {"gc", "ms", "1.5 s"}, {"gc", "us", "1.5 ms"}, {"cpu.pct", "1", "150,000%"}, {"n", "{job}", "1,500"}, {"n", "req", "1,500 req"}} {
		assert.Equal(t, c[2], InUnit(c[0], c[1])(1500))
	}
}

func TestLabelsFollowAChangeOfTheClocks(t *testing.T) {
	vienna, err := time.LoadLocation("Europe/Vienna")
	require.NoError(t, err)
	from := time.Date(2026, 10, 23, 0, 0, 0, 0, vienna)
	week := storage.Range{From: from, To: from.AddDate(0, 0, 4)}
	assert.Equal(t, "2026-10-23 00:00 CEST – 2026-10-27 00:00 CET", Period(week, vienna))
	assert.Equal(t, "UTC+04", Zone(from.In(time.FixedZone("+04", 4*3600))))
}
