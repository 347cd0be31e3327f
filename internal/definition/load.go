package definition

import (
	_ "embed"
	"os"
	"path/filepath"
	"strings"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// BuiltIn names the pool that every request belongs to, and its only table.
const BuiltIn = "requests"

const maxFileBytes = 4 << 20

//go:embed requests.yaml
var builtInYAML []byte

// A syntax reads one file's content into a pool and notes what is wrong with it.
type syntax func(pool *Pool, content []byte, faults *Faults)

var syntaxes = map[string]syntax{".yaml": readYAML, ".yml": readYAML, ".xml": readXML}

const knownExtensions = ".yaml, .yml or .xml"

// Load reads the definitions in the given files and folders, and returns them
// after the built-in one. The error lists every fault with its file and line.
func Load(paths []string) ([]*Pool, error) {
	var faults Faults
	pools := []*Pool{loadBuiltIn(&faults)}
	for _, file := range findFiles(paths, &faults) {
		if pool := loadFile(file, &faults); pool != nil {
			pools = append(pools, pool)
		}
	}
	checkTableNames(pools, &faults)
	if err := faults.Err(); err != nil {
		return nil, err
	}
	return pools, nil
}

func loadBuiltIn(faults *Faults) *Pool {
	builtIn := newPool(BuiltIn, "built-in definition")
	readYAML(builtIn, builtInYAML, faults)
	builtIn.Base.Name = BuiltIn
	return builtIn
}

func newPool(name, file string) *Pool {
	at := Position{File: file}
	return &Pool{Name: name, Position: at, Base: newBaseTable(name+"_request", at)}
}

func loadFile(file string, faults *Faults) *Pool {
	pool := newPool(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), file)
	read := syntaxOf(file)
	if read == nil {
		faults.Add(pool.Position, "a definition's name ends in %s", knownExtensions)
		return nil
	}
	content, err := textfile.ReadBytes(file, maxFileBytes)
	if err != nil {
		faults.addOfFile(file, err)
		return nil
	}
	read(pool, content, faults)
	checkPool(pool, faults)
	return pool
}

func syntaxOf(file string) syntax {
	return syntaxes[strings.ToLower(filepath.Ext(file))]
}

// IsFileName reports whether a file of that name is read as a definition.
func IsFileName(file string) bool { return syntaxOf(file) != nil }

// findFiles expands folders, and names a file once however often it is reached.
func findFiles(paths []string, faults *Faults) []string {
	var files []string
	seen := map[string]bool{}
	for _, path := range paths {
		found, err := filesAt(path)
		if err != nil {
			faults.addOfFile(path, err)
		}
		for _, file := range found {
			identity, err := filepath.Abs(file)
			if err != nil {
				identity = file
			}
			if !seen[identity] {
				seen[identity] = true
				files = append(files, file)
			}
		}
	}
	return files
}

func filesAt(path string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return []string{path}, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, entry := range entries {
		// Editors and macOS leave hidden companions beside a file.
		if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && IsFileName(entry.Name()) {
			files = append(files, filepath.Join(path, entry.Name()))
		}
	}
	return files, nil
}
