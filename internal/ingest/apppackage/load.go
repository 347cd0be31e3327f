package apppackage

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

const (
	packageFile = "package.xml"
	modulesFile = "module_registration.xml"

	maxFileBytes = 4 << 20
)

// file is one of a package's two files. Its path is for messages.
type file struct {
	path    string
	content []byte
}

// source is a package as it was found, with its files by their names in lower case.
type source struct {
	path  string
	files map[string]file
}

// Load reads packages: zip files, folders, or folders of those. The error lists
// every fault with its file and line.
func Load(paths []string) (*Set, error) {
	var faults definition.Faults
	var packages []*Package
	seen := map[string]bool{}
	for _, path := range paths {
		found, err := Find(path)
		if err != nil {
			addFault(&faults, path, err)
		}
		for _, path := range found {
			if identity, err := filepath.Abs(path); err == nil {
				if seen[identity] {
					continue
				}
				seen[identity] = true
			}
			read := readZip
			if isFolder(path) {
				read = readFolder
			}
			sources, err := read(path)
			if err != nil {
				addFault(&faults, path, err)
			}
			for _, source := range sources {
				packages = append(packages, readPackage(source, &faults))
			}
		}
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	return newSet(packages), nil
}

// addFault leaves the path out of the cause where the position gives it.
func addFault(faults *definition.Faults, path string, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		path, err = pathErr.Path, pathErr.Err
	}
	faults.Add(definition.Position{File: path}, "%v", err)
}

// IsPackage tells by names alone whether path is one package: a zip file, a
// folder with package.xml or module_registration.xml, or one of these two files,
// which stands for its folder.
func IsPackage(path string) bool {
	if !isFolder(path) {
		return strings.EqualFold(filepath.Ext(path), ".zip") || isPart(filepath.Base(path))
	}
	entries, _ := os.ReadDir(path) // Find reports a folder that cannot be listed
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return isPart(entry.Name()) })
}

// Find returns the package that path is, or those in the folder that it is.
func Find(path string) ([]string, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.IsDir() && isPart(info.Name()):
		return []string{filepath.Dir(path)}, nil
	case IsPackage(path):
		return []string{path}, nil
	case !info.IsDir():
		return nil, fmt.Errorf("a package is a .zip file, or a folder with %s and %s", packageFile, modulesFile)
	}
	// Unpacking often puts a package's folder into another of the same name.
	return findBelow(path, 2)
}

func findBelow(folder string, depth int) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		switch {
		case isHidden(entry.Name()):
		case IsPackage(path):
			found = append(found, path)
		case depth > 1 && isFolder(path):
			deeper, err := findBelow(path, depth-1)
			if err != nil {
				return nil, err
			}
			found = append(found, deeper...)
		}
	}
	return found, nil
}

func readFolder(folder string) ([]source, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	found := source{path: folder, files: map[string]file{}}
	for _, entry := range entries {
		if !isPart(entry.Name()) {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		content, err := textfile.ReadBytes(path, maxFileBytes)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", entry.Name(), err)
		}
		if err := found.add(entry.Name(), file{path: path, content: content}); err != nil {
			return nil, err
		}
	}
	return []source{found}, nil
}

func (s source) add(name string, f file) error {
	name = strings.ToLower(name)
	if _, taken := s.files[name]; taken {
		return fmt.Errorf("the package has %s twice", name)
	}
	s.files[name] = f
	return nil
}

func isPart(name string) bool {
	return strings.EqualFold(name, packageFile) || strings.EqualFold(name, modulesFile)
}

// isHidden tells the companions that editors and macOS leave beside a file.
func isHidden(name string) bool {
	return name == "__MACOSX" || (strings.HasPrefix(name, ".") && name != ".")
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
