package spanfoldprovider

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/storage/backend"
)

const (
	definitionsVariable = "SPANFOLD_DEFINITIONS"
	definitionsFolder   = "definitions"
)

// readHost gives the host in the form that may stand before ":port".
func readHost(v variable) (*confmap.Retrieved, error) {
	host := v.text()
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	if err == nil && address.Is6() {
		return confmap.NewRetrieved("[" + address.String() + "]")
	}
	if strings.ContainsAny(host, ":/[]$ ") {
		return nil, fmt.Errorf("%s is %q: give a host name or an IP address, without scheme or port", v.name, host)
	}
	return confmap.NewRetrieved(host)
}

func readKeyFile(v variable) (*confmap.Retrieved, error) {
	return confmap.NewRetrieved(literal(cmp.Or(v.value, besideDatabase(v.fallback))))
}

// besideDatabase puts a bare file name in the folder of the SQLite database, if one is named.
func besideDatabase(name string) string {
	database := os.Getenv("SPANFOLD_DATABASE")
	if name != filepath.Base(name) || !backend.IsFile(database) {
		return name
	}
	return filepath.Join(filepath.Dir(database), name)
}

func readProtocol(v variable) (*confmap.Retrieved, error) {
	protocol := v.text()
	if protocol != "http" && protocol != "grpc" {
		return nil, fmt.Errorf("SPANFOLD_OTLP_PROTOCOL is %q: give http or grpc", protocol)
	}
	return confmap.NewRetrieved(protocol)
}

// readHeaders takes a YAML map, or the Collector's list of names and values. Its error shows no value.
func readHeaders(v variable) (*confmap.Retrieved, error) {
	retrieved, err := confmap.NewRetrievedFromYAML([]byte(literal(cmp.Or(v.text(), "[]"))))
	if err != nil {
		return nil, err
	}
	raw, err := retrieved.AsRaw()
	if _, isText := raw.(string); isText {
		return nil, errors.New("SPANFOLD_OTLP_HEADERS is no YAML map: write it as {authorization: Bearer my-token, other-name: value}")
	}
	return retrieved, err
}

// readGatewayProcessors adds log_definition only if there are definitions. A gateway needs it
// just to anonymize, which only a definition can ask for, and folding costs time and memory.
func readGatewayProcessors(v variable) (*confmap.Retrieved, error) {
	if v.value == "" && len(definitionPaths(os.Getenv(definitionsVariable))) > 0 {
		return confmap.NewRetrieved([]any{"memory_limiter", "log_definition"})
	}
	return confmap.NewRetrievedFromYAML([]byte(v.text()))
}

// readDefinitions always gives a list.
func readDefinitions(v variable) (*confmap.Retrieved, error) {
	list := []any{}
	for _, path := range definitionPaths(v.text()) {
		_, err := os.Stat(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", definitionsVariable, err)
		}
		list = append(list, literal(path))
	}
	return confmap.NewRetrieved(list)
}

// definitionPaths reads one path, paths between commas, or a YAML list. With
// no text it gives the default folder, if that exists.
func definitionPaths(text string) []string {
	whole := cmp.Or(text, definitionsFolder)
	_, err := os.Stat(whole)
	// A path that exists is taken whole, so that its name may have a comma or a bracket.
	if err == nil || (text == "" && !os.IsNotExist(err)) {
		return []string{whole}
	}
	var paths []string
	if strings.HasPrefix(text, "[") {
		err = yaml.Unmarshal([]byte(text), &paths)
		if err != nil {
			return []string{text}
		}
		return paths
	}
	for path := range strings.SplitSeq(text, ",") {
		path = strings.TrimSpace(path)
		if path != "" {
			paths = append(paths, path)
		}
	}
	return paths
}
