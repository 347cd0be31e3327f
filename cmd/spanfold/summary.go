package main

import (
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/store"
)

const summaryLine = "  %-20s %s\n" // a label and its text

// summaryLines are the settings that a user needs to send data and to find it again.
var summaryLines = []struct {
	label, kind, componentType string
	describe                   func(settings) string // "" leaves the line out
}{
	{"Elastic APM agents", "receivers", "elastic_intake", func(s settings) string { return s.listener("ELASTIC_APM_SERVER_URL=") }},
	{"Browser agents", "receivers", "elastic_intake", settings.rum},
	{"app.telemetry", "receivers", "app_telemetry", func(s settings) string { return s.listener("") }},
	{"OTLP over gRPC", "receivers", "otlp", func(s settings) string { return s.sub("protocols::grpc").listener("") }},
	{"OTLP over HTTP", "receivers", "otlp", func(s settings) string { return s.sub("protocols::http").listener("") }},
	{"Reading from Kafka", "receivers", "kafka", settings.brokers},
	{"Log definitions", "processors", "log_definition", func(s settings) string { return strings.Join(s.list("definitions"), ", ") }},
	{"Packages", "receivers", "app_telemetry", func(s settings) string { return strings.Join(s.list("packages"), ", ") }},
	{"Database", "exporters", "sql", func(s settings) string { return store.Describe(s.database()) }},
	{"Data is kept", "exporters", "sql", settings.retention},
	{"Forwarding to", "exporters", "otlp_http", func(s settings) string { return withoutSecrets(s.text("endpoint")) }},
	{"Forwarding to", "exporters", "otlp_grpc", func(s settings) string { return withoutSecrets(s.text("endpoint")) }},
	{"Writing to Kafka", "exporters", "kafka", settings.brokers},
	{"ClickHouse", "exporters", "clickhouse", func(s settings) string { return withoutSecrets(s.text("endpoint")) }},
	{"Viewer", "extensions", "viewer", func(s settings) string { return s.listener("") }},
	{"Viewer's database", "extensions", "viewer", settings.databaseOfOthers},
}

// summarize describes the components that the configuration's service uses, one a line.
// The effective configuration has the defaults, and the written one what the Collector redacts.
func summarize(conf, written *confmap.Conf) string {
	root := settings{conf: conf, written: written}
	var out strings.Builder
	for _, line := range summaryLines {
		ids := idsInPipelines(conf, line.kind)
		if line.kind == "extensions" {
			ids = root.list("service::extensions")
		}
		for _, id := range ids {
			if componentType, _, _ := strings.Cut(id, "/"); componentType != line.componentType {
				continue
			}
			if text := line.describe(root.sub(line.kind + "::" + id)); text != "" {
				fmt.Fprintf(&out, summaryLine, line.label, text)
			}
		}
	}
	return out.String()
}

func (s settings) database() string {
	if written := s.written.Get(s.prefix + "database"); written != nil {
		return fmt.Sprint(written)
	}
	return string(sqlexporter.NewFactory().CreateDefaultConfig().(*sqlexporter.Config).Database)
}

// databaseOfOthers names the database unless a line for an exporter does.
func (s settings) databaseOfOthers() string {
	for _, id := range idsInPipelines(s.conf, "exporters") {
		exporter := settings{conf: s.conf, written: s.written}.sub("exporters::" + id)
		if componentType, _, _ := strings.Cut(id, "/"); componentType == "sql" && exporter.database() == s.database() {
			return ""
		}
	}
	return store.Describe(s.database())
}

func (s settings) retention() string {
	const day = 24 * time.Hour
	age, err := time.ParseDuration(fmt.Sprint(s.conf.Get(s.prefix + "retention")))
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
	if size, _ := strconv.ParseInt(fmt.Sprint(s.conf.Get(s.prefix+"max_size")), 10, 64); size > 0 {
		text += fmt.Sprintf(", within %d MiB", size>>20)
	}
	return text + " (the sql exporter's retention)"
}

func (s settings) brokers() string { return strings.Join(s.list("brokers"), ", ") }

func (s settings) rum() string {
	origins := s.list("rum::allow_origins")
	if len(origins) == 0 {
		return ""
	}
	return "RUM is on, for " + strings.Join(origins, ", ")
}

// listener gives the URL at which a client on this machine reaches a server.
func (s settings) listener(lead string) string {
	endpoint := s.text("endpoint")
	host, port, err := net.SplitHostPort(endpoint)
	if err != nil {
		return endpoint // none, or a Unix socket
	}
	scheme, note := "http://", ""
	if s.text("tls::cert_file") != "" || s.text("tls::cert_pem") != "" {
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
