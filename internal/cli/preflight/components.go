package preflight

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/open-telemetry/opentelemetry-collector-contrib/exporter/fileexporter"
	"github.com/open-telemetry/opentelemetry-collector-contrib/exporter/kafkaexporter"
	"github.com/open-telemetry/opentelemetry-collector-contrib/receiver/kafkareceiver"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/service/telemetry/otelconftelemetry"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/extension/viewerextension"
	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/processor/logdefinitionprocessor"
	"github.com/spanfold/spanfold/receiver/apptelemetryreceiver"
)

// checkComponent has the checks that are particular to one component.
func checkComponent(config any) error {
	switch c := config.(type) {
	case *sqlexporter.Config:
		return errors.Join(checkDatabase(c.Database), checkKey(c.Definitions, c.AnonymizationKey, c.AnonymizationKeyFile))
	case *logdefinitionprocessor.Config:
		return checkKey(c.Definitions, c.AnonymizationKey, c.AnonymizationKeyFile)
	case *viewerextension.Config:
		return checkDatabase(c.Database)
	case *apptelemetryreceiver.Config:
		return checkDatabase(c.Database)
	case *kafkareceiver.Config:
		return checkBrokers(c.ClientConfig.Brokers)
	case *kafkaexporter.Config:
		return checkBrokers(c.ClientConfig.Brokers)
	case *fileexporter.Config:
		if !c.CreateDirectory && (c.GroupBy == nil || !c.GroupBy.Enabled) {
			return checkFolderOf(c.Path)
		}
	case *otelconftelemetry.Config:
		return checkLogs(c.Logs)
	}
	return nil
}

func checkDatabase(location configopaque.String) error {
	if location == "" {
		return nil
	}
	client, err := backend.OpenClient(string(location)) // it connects only on use
	if err != nil {
		return err
	}
	return client.Close()
}

// checkKey reads the key's file if the definitions need one. A start would create a missing file, so only its folder must exist.
func checkKey(definitions []string, secret configopaque.String, file string) error {
	pools, err := definition.Load(definitions)
	if err != nil {
		return err
	}
	key, err := anonymize.NewKey(pools, secret, file)
	if err != nil || key == nil || secret != "" {
		return err
	}
	_, err = os.Stat(file)
	if os.IsNotExist(err) {
		return checkFolderOf(file)
	}
	return key.Load()
}

func checkFolderOf(file string) error {
	_, err := os.Stat(filepath.Dir(file))
	if err != nil {
		return fmt.Errorf("the folder of %s: %w", file, err)
	}
	return nil
}

func checkBrokers(brokers []string) error {
	for _, broker := range brokers {
		if strings.Contains(broker, "://") {
			return errors.New("brokers: write each as host:port, with no scheme")
		}
	}
	return nil
}

func checkLogs(logs otelconftelemetry.LogsConfig) error {
	if logs.Encoding != "console" && logs.Encoding != "json" {
		return fmt.Errorf("logs.encoding is console or json, not %q", logs.Encoding)
	}
	var faults []error
	for _, path := range slices.Concat(logs.OutputPaths, logs.ErrorOutputPaths) {
		faults = append(faults, checkFolderOf(strings.TrimPrefix(path, "file://"))) // stdout and stderr pass as bare names
	}
	return errors.Join(faults...)
}
