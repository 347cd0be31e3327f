package e2e

import (
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestSaysWhereToSendAndWhereTheDataIs(t *testing.T) {
	s := newSpanfold(t)
	s.set("exporters.sql.database", "other.db")
	s.env = []string{"SPANFOLD_TOKEN=misspelt", "SPANFOLD_KEY_FILE=my.key"}
	s.start()
	s.stop()
	assert.Equal(t, "Spanfold is ready.\n"+
		"  Elastic APM agents   ELASTIC_APM_SERVER_URL=http://"+s.intake+"\n"+
		"  app.telemetry        http://"+s.appTelemetry+"\n"+
		"  OTLP over gRPC       http://"+s.otlpGRPC+"\n"+
		"  OTLP over HTTP       http://"+s.otlpHTTP+"\n"+
		"  Database             "+filepath.Join(s.dir, "other.db")+"\n"+
		"  Data is kept         for 7 days (the sql exporter's retention)\n"+
		"  Viewer               http://"+s.viewer+"\n"+
		"  Ignored variables    SPANFOLD_TOKEN (this configuration does not read them)\n", s.output())
	assert.FileExists(t, filepath.Join(s.dir, "other.db"))
}

func TestPathsInTheEnvironmentStayPaths(t *testing.T) {
	const folder = "a: b, ${HOME} $$ #1?"
	s := newSpanfold(t)
	s.writeFile(folder+"/shop.yaml", readRepoFile(t, "e2e/testdata/shop.yaml"))
	s.env = []string{"SPANFOLD_DEFINITIONS=" + folder, "SPANFOLD_DATABASE=" + folder + ".db"}
	s.database = filepath.Join(s.dir, folder+".db")
	s.start()
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	assert.Equal(t, []string{"1"}, s.query(t, `SELECT queries FROM shop_request`))
}

func TestSubcommandsSeeTheDefault(t *testing.T) {
	s := newSpanfold(t)
	out, code := s.run("validate")
	assert.Zero(t, code, out)

	out, code = s.run("print-config")
	assert.Zero(t, code, out)
	assert.Contains(t, out, "endpoint: "+s.intake)
	assert.Contains(t, out, "log_definition")
	assert.NotContains(t, out, "banner")
	assert.NoFileExists(t, s.database)

	s.args = nil
	out, code = s.run("components")
	assert.Zero(t, code, out)
	assert.Contains(t, out, "name: elastic_intake")
}

func TestConfigFilesAsPeopleSaveThem(t *testing.T) {
	clean := readRepoFile(t, "config/default.yaml")
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	encode := func(e encoding.Encoding) string {
		encoded, err := e.NewEncoder().String(windows)
		require.NoError(t, err)
		return encoded
	}
	s := newSpanfold(t)
	want, code := s.run("print-config")
	require.Zero(t, code, want)
	for name, content := range map[string]string{
		"CRLF":            windows,
		"UTF-8 BOM":       encode(unicode.UTF8BOM),
		"UTF-16 LE":       encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 BE":       encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"no-break spaces": strings.ReplaceAll(clean, "\n  ", "\n\u00a0\u00a0"),
		"curly quotes":    strings.Replace(clean, "${spanfold:SPANFOLD_DATABASE:-spanfold.db}", "“spanfold.db”", 1),
	} {
		s.writeFile("saved.yaml", content)
		got, _ := s.run("print-config", "--config", "saved.yaml")
		assert.Equal(t, want, got, name)
	}
}

func TestFailedStartNamesItsCauseOnce(t *testing.T) {
	for name, test := range map[string]struct {
		prepare func(*spanfold)
		cause   string
	}{
		"port in use": {func(s *spanfold) {
			listener, err := net.Listen("tcp", s.intake)
			require.NoError(s.t, err)
			s.t.Cleanup(func() { assert.NoError(s.t, listener.Close()) })
		}, "address already in use"},
		"misspelt key":        {func(s *spanfold) { s.set("exporters.sql.databse", "x.db") }, "exporters.sql has an unknown key: databse (did you mean database?)"},
		"missing config":      {func(s *spanfold) { s.args = []string{"--config", "nowhere.yaml"} }, "open nowhere.yaml"},
		"missing definitions": {func(s *spanfold) { s.env = []string{"SPANFOLD_DEFINITIONS=nowhere"} }, "SPANFOLD_DEFINITIONS: stat nowhere"},
		"wrong definition":    {func(s *spanfold) { s.writeFile("definitions/bad.yaml", "columns:\n  - nme: x\n") }, "bad.yaml:2"},
		"broken YAML": {func(s *spanfold) {
			s.writeFile("broken.yaml", "receivers:\n\totlp:\n")
			s.args = []string{"--config", "broken.yaml"}
		}, "broken.yaml: line 2: not valid YAML"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSpanfold(t)
			test.prepare(s)
			out, code := s.run()
			assert.Equal(t, 1, code)
			assert.True(t, strings.HasPrefix(out, "spanfold: "), out)
			assert.Equal(t, 1, strings.Count(out, test.cause), out)
		})
	}
}

func TestSecondCollectorOnOneQueueSaysSo(t *testing.T) {
	s := newSpanfoldWithConfig(t, repoPath(t, "config/otlp.yaml"))
	s.env = []string{"SPANFOLD_OTLP_ENDPOINT=http://" + freeAddress(t)}
	s.start()
	out, code := s.run()
	assert.Equal(t, 1, code)
	assert.Contains(t, out, "Another collector has the queue on disk open")
}
