// Package check tells people what Spanfold would make of their files: log
// definitions, app.telemetry packages and NDJSON streams.
package check

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/ingest/apppackage"
)

// Options change what counts as a fault.
type Options struct {
	// Strict refuses in an Elastic stream what would otherwise be repaired.
	Strict bool
}

// Run writes a report on each file, and returns an error if any has a fault.
func Run(out io.Writer, paths []string, options Options) error {
	c := checker{out: out, options: options}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() && !apppackage.IsPackage(path) {
			c.folder(path)
		} else {
			c.file(path)
		}
	}
	switch _, clash := definition.Load(c.soundDefinitions); {
	case clash != nil:
		c.print(clash.Error() + "\n")
		return errors.New("the definitions cannot be used together")
	case c.faulty > 0:
		return fmt.Errorf("faults in %d of %s", c.faulty, counted(c.checked, "file"))
	}
	return c.writeErr
}

type checker struct {
	out      io.Writer
	writeErr error
	options  Options

	checked, faulty  int
	soundDefinitions []string
}

func (c *checker) print(text string) {
	if c.writeErr == nil {
		_, c.writeErr = io.WriteString(c.out, text)
	}
}

// report prints what is known of one file, and then its faults.
func (c *checker) report(text string, faults error) {
	if c.checked++; c.checked > 1 {
		c.print("\n")
	}
	c.print(text)
	if faults != nil {
		c.faulty++
		c.print(faults.Error() + "\n")
	}
}

func (c *checker) file(path string) {
	switch {
	case apppackage.IsPackage(path):
		c.report(checkPackage(path))
	case definition.IsFileName(path):
		text, faults := checkDefinition(path)
		if faults == nil {
			c.soundDefinitions = append(c.soundDefinitions, path)
		}
		c.report(text, faults)
	default:
		c.report(checkStream(path, c.options))
	}
}

func (c *checker) folder(path string) {
	files, err := filesIn(path)
	if err == nil && len(files) == 0 {
		err = errors.New("the folder has no definition, package or .ndjson file")
	}
	if err != nil {
		c.report("", faultOfFile(path, err))
	}
	for _, file := range files {
		c.file(file)
	}
}

func filesIn(folder string) ([]string, error) {
	files, err := apppackage.Find(folder)
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name := strings.ToLower(entry.Name())
		isStream := strings.HasSuffix(strings.TrimSuffix(name, ".gz"), ".ndjson")
		if !entry.IsDir() && !strings.HasPrefix(name, ".") && (isStream || definition.IsFileName(name)) {
			files = append(files, filepath.Join(folder, entry.Name()))
		}
	}
	slices.Sort(files)
	return files, nil
}

func faultOfFile(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == path {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

func checkDefinition(path string) (string, error) {
	pools, err := definition.Load([]string{path})
	if err != nil {
		return "", err
	}
	if _, err := fold.New(pools, component.TelemetrySettings{Logger: zap.NewNop()}); err != nil {
		return "", err
	}
	return path + ": " + describePool(pools[len(pools)-1]), nil
}

func checkPackage(path string) (string, error) {
	set, err := apppackage.Load([]string{path})
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for _, found := range set.Packages() {
		text.WriteString(found.Path + ": " + found.Describe())
	}
	return text.String(), nil
}

func counted(number int, noun string) string {
	if number != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", number, noun)
}
