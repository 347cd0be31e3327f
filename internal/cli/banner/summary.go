package banner

import (
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/cli/settings"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

const summaryLine = "  %-20s %s\n" // a label and its text

// summaryLines are the settings that a user needs to send data and to find it again.
var summaryLines = []struct {
	label, kind, componentType string
	describe                   func(settings.Section) string // "" leaves the line out
}{
	{"Elastic APM agents", "receivers", "elastic_intake", func(s settings.Section) string { return listener(s, "ELASTIC_APM_SERVER_URL=") }},
	{"Browser agents", "receivers", "elastic_intake", rum},
	{"app.telemetry", "receivers", "app_telemetry", func(s settings.Section) string { return listener(s, "") }},
	{"OTLP over gRPC", "receivers", "otlp", func(s settings.Section) string { return listener(s.Sub("protocols::grpc"), "") }},
	{"OTLP over HTTP", "receivers", "otlp", func(s settings.Section) string { return listener(s.Sub("protocols::http"), "") }},
	{"Reading from Kafka", "receivers", "kafka", brokers},
	{"Log definitions", "processors", "log_definition", func(s settings.Section) string { return strings.Join(s.List("definitions"), ", ") }},
	{"Packages", "receivers", "app_telemetry", func(s settings.Section) string { return strings.Join(s.List("packages"), ", ") }},
	{"Database", "exporters", "sql", func(s settings.Section) string { return backend.Describe(database(s)) }},
	{"Data is kept", "exporters", "sql", retention},
	{"Forwarding to", "exporters", "otlp_http", func(s settings.Section) string { return withoutSecrets(s.Text("endpoint")) }},
	{"Forwarding to", "exporters", "otlp_grpc", func(s settings.Section) string { return withoutSecrets(s.Text("endpoint")) }},
	{"Writing to Kafka", "exporters", "kafka", brokers},
	{"ClickHouse", "exporters", "clickhouse", func(s settings.Section) string { return withoutSecrets(s.Text("endpoint")) }},
	{"Prometheus scrapes", "exporters", "prometheus", func(s settings.Section) string { return URL(s) + "/metrics" }},
	{"Viewer", "extensions", "viewer", func(s settings.Section) string { return listener(s, "") }},
	{"Viewer's database", "extensions", "viewer", databaseOfOthers},
}

// summarize describes the components that the configuration's service uses, one a line.
func summarize(config settings.Section) string {
	var out strings.Builder
	for _, line := range summaryLines {
		for _, used := range config.InUse(line.kind) {
			if used.Type != line.componentType {
				continue
			}
			if text := line.describe(used.Section); text != "" {
				fmt.Fprintf(&out, summaryLine, line.label, text)
			}
		}
	}
	return out.String()
}

func database(s settings.Section) string {
	if written := s.AsWritten().Value("database"); written != nil {
		return fmt.Sprint(written)
	}
	return string(sqlexporter.NewFactory().CreateDefaultConfig().(*sqlexporter.Config).Database)
}

// databaseOfOthers names the database unless a line for an exporter does.
func databaseOfOthers(s settings.Section) string {
	for _, exporter := range s.InUse("exporters") {
		if exporter.Type == "sql" && database(exporter.Section) == database(s) {
			return ""
		}
	}
	return backend.Describe(database(s))
}

func retention(s settings.Section) string {
	const day = 24 * time.Hour
	age, err := time.ParseDuration(fmt.Sprint(s.Value("retention")))
	if err != nil {
		return ""
	}
	text := "for " + age.String()
	switch {
	case age == 0:
		text = "for ever"
	case age > day && age%day == 0:
		text = fmt.Sprintf("for %d days", age/day)
	}
	if size, _ := strconv.ParseInt(fmt.Sprint(s.Value("max_size")), 10, 64); size > 0 {
		text += fmt.Sprintf(", within %d MiB", size>>20)
	}
	return text + " (the sql exporter's retention)"
}

func brokers(s settings.Section) string { return strings.Join(s.List("brokers"), ", ") }

func rum(s settings.Section) string {
	origins := s.List("rum::allow_origins")
	if len(origins) == 0 {
		return ""
	}
	return "RUM is on, for " + strings.Join(origins, ", ")
}

// URL is where a client on this machine reaches the server that the section configures.
func URL(server settings.Section) string {
	address, _, _ := strings.Cut(listener(server, ""), " ")
	return address
}

// listener gives a server's URL after lead, with a note if other machines reach it too.
func listener(s settings.Section, lead string) string {
	endpoint := s.Text("endpoint")
	host, port, err := net.SplitHostPort(endpoint)
	if err != nil {
		return endpoint // none, or a Unix socket
	}
	scheme, note := "http://", ""
	if s.Text("tls::cert_file") != "" || s.Text("tls::cert_pem") != "" {
		scheme = "https://"
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host, note = "localhost", " (and every other address of this machine)"
	}
	return lead + scheme + net.JoinHostPort(host, port) + note
}

func withoutSecrets(endpoint string) string {
	if !strings.Contains(endpoint, "://") {
		return endpoint
	}
	parsed, err := url.Parse(endpoint)
	if err != nil {
		return ""
	}
	parsed.User, parsed.RawQuery = nil, ""
	return parsed.String()
}
