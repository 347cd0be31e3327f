package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	brokenDefinition     = "columns:\n  - nme: x\n"
	anonymizedDefinition = "columns:\n  - {name: who, value: 'span.attributes[\"user.id\"]', type: string, anonymized: true}\n"
)

func TestValidateFindsWhatStopsAStart(t *testing.T) {
	const forwarding = "service.pipelines.logs.exporters=[otlp_http] exporters.otlp_http.endpoint=https://127.0.0.1:1 "
	for name, c := range map[string]struct {
		config, sets string
		files        map[string]string
		want         string
	}{
		"a scheme":          {sets: "receivers.elastic_intake.endpoint=http://127.0.0.1:8200", want: "receivers.elastic_intake: endpoint: address http://127.0.0.1:8200: too many colons"},
		"a scheme for gRPC": {sets: "receivers.otlp.protocols.grpc.endpoint=http://localhost", want: "receivers.otlp.protocols.grpc: endpoint http://localhost: the port must be"},
		"no port":           {sets: "extensions.viewer.endpoint=localhost", want: "host:port with no scheme"},
		"too high a port":   {sets: "receivers.otlp.protocols.http.endpoint=127.0.0.1:99999", want: "up to 65535"},
		"one port twice":    {sets: "receivers.app_telemetry.endpoint=INTAKE", want: "receivers.app_telemetry listens on that port too"},
		"a server's cert":   {sets: "extensions.viewer.tls.cert_file=no.pem extensions.viewer.tls.key_file=no.key", want: "extensions.viewer.tls: "},
		"a client's CA":     {sets: forwarding + "exporters.otlp_http.tls.ca_file=no.pem", want: "exporters.otlp_http.tls: "},
		"no authenticator":  {sets: "receivers.otlp.protocols.http.auth.authenticator=basicauth", want: `"basicauth" is not in service.extensions`},
		"the wrong kind":    {sets: "receivers.otlp.protocols.grpc.auth.authenticator=viewer", want: `"viewer" is no authenticator`},
		"no htpasswd":       {sets: "extensions.basicauth.htpasswd.file=no.txt service.extensions=[basicauth]", want: "extensions.basicauth: "},
		"no storage":        {sets: "exporters.sql.sending_queue.storage=file_storage", want: `"file_storage" is not in service.extensions`},
		"no folder":         {sets: "exporters.sql.database=nowhere/x.db", want: "nowhere does not exist"},
		"another database":  {sets: "exporters.sql.database=mysql://127.0.0.1:1/x", want: "mysql:// is not supported"},
		"a server's port":   {sets: "exporters.sql.database=postgres://127.0.0.1:99999/x", want: "the port is not a number from 1 to 65535"},
		"a keyword's value": {sets: "extensions.viewer.database=connect_timeout=soon", want: "connect_timeout is not a whole number"},
		"a server's size":   {sets: "exporters.sql.database=port=1 exporters.sql.max_size=1000000000", want: "max_size is for SQLite only"},
		"no source maps":    {sets: "receivers.elastic_intake.rum.allow_origins=[http://a.example] receivers.elastic_intake.rum.source_maps=nowhere", want: "nowhere"},
		"an output file":    {sets: "exporters.file.path=nowhere/x service.pipelines.logs.exporters=[file]", want: "exporters.file: the folder of nowhere/x"},
		"the log's file":    {sets: "service.telemetry.logs.output_paths=[nowhere/x]", want: "the folder of nowhere/x"},
		"the log's format":  {sets: "service.telemetry.logs.encoding=text", want: "console or json"},
		"an empty key":      {files: map[string]string{"definitions/a.yaml": anonymizedDefinition, "spanfold.key": ""}, want: "the file is empty"},
		"a worker's column": {config: "kafka-worker", files: map[string]string{"definitions/bad.yaml": brokenDefinition}, want: "bad.yaml:2"},
		"a worker's key":    {config: "kafka-worker", files: map[string]string{"definitions/a.yaml": anonymizedDefinition}, want: "set anonymization_key"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSpanfold(t)
			if c.config != "" {
				s = newSpanfoldFromFile(t, repoPath(t, "config/"+c.config+".yaml"))
			}
			for set := range strings.FieldsSeq(strings.ReplaceAll(c.sets, "INTAKE", s.intake)) {
				s.args = append(s.args, "--set", set)
			}
			for path, content := range c.files {
				s.writeFile(path, content)
			}
			out, code := s.run("validate")
			require.Equal(t, 1, code, out)
			assert.Contains(t, out, c.want)
			assert.NoFileExists(t, s.database)

			out, code = s.run()
			assert.Equal(t, 1, code, "a start fails too: %s", out)
		})
	}
}

func TestValidateWritesNothingAndPassesBesideARunningCollector(t *testing.T) {
	s := newSpanfold(t)
	s.writeFile("definitions/a.yaml", anonymizedDefinition)
	out, code := s.run("validate")
	require.Zero(t, code, out)
	files, err := os.ReadDir(s.dir)
	require.NoError(t, err)
	assert.Len(t, files, 1)

	s.start()
	require.FileExists(t, filepath.Join(s.dir, "spanfold.key"))
	out, code = s.run("validate")
	assert.Zero(t, code)
	assert.Empty(t, out)
}

func TestRetentionTakesDays(t *testing.T) {
	s := newSpanfold(t)
	s.set("exporters.sql.retention", "30d")
	s.start()
	assert.Contains(t, s.output(), "Data is kept         for 30 days")
}

func TestAQuotedNumberIsBlamedForItsQuotes(t *testing.T) {
	for key, want := range map[string]string{
		"exporters.sql.max_size":                         "'max_size' takes a whole number, without quotes",
		"receivers.elastic_intake.max_event_size":        "'max_event_size' takes a whole number, without quotes",
		"processors.memory_limiter.limit_mib":            "'limit_mib' takes a whole number, without quotes",
		"exporters.sql.retry_on_failure.multiplier":      "'multiplier' takes a number, without quotes",
		"receivers.elastic_intake.capture_personal_data": "takes true or false, without quotes",
		"extensions.viewer.query_timeout":                "'query_timeout' needs a unit",
	} {
		s := newSpanfold(t)
		s.set(key, `"20000000"`)
		out, code := s.run("validate")
		assert.Equal(t, 1, code, key)
		assert.Contains(t, strings.ReplaceAll(out, "'retry_on_failure.", "'"), want)
	}
}
