package apppackage

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// Only a package's two files are ever unpacked, and only into memory.
const (
	maxZipBytes      = 32 << 20
	maxZipEntries    = 4096
	maxUnpackedBytes = 16 << 20
)

const encryptedFlag = 0x1

// readZip returns a package for each of the archive's folders that has a file of one.
func readZip(zipPath string) ([]source, error) {
	archive, err := openZip(zipPath)
	if err != nil {
		return nil, err
	}
	var sources []source
	unpacked := 0
	for _, entry := range archive.File {
		name := strings.ReplaceAll(entry.Name, `\`, "/") // as some Windows tools write it
		folder, base := path.Split(name)
		if !isPart(base) || slices.ContainsFunc(strings.Split(folder, "/"), isHidden) {
			continue
		}
		content, err := unpack(entry)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		unpacked += len(content)
		if unpacked > maxUnpackedBytes {
			return nil, fmt.Errorf("the packages unpack to more than the limit of %d bytes", maxUnpackedBytes)
		}
		folder = filepath.Join(zipPath, folder)
		index := slices.IndexFunc(sources, func(s source) bool { return s.path == folder })
		if index < 0 {
			index, sources = len(sources), append(sources, source{path: folder, files: map[string]file{}})
		}
		if err := sources[index].add(base, file{path: filepath.Join(folder, base), content: content}); err != nil {
			return nil, err
		}
	}
	if sources == nil {
		return nil, fmt.Errorf("the zip file has neither %s nor %s", packageFile, modulesFile)
	}
	return sources, nil
}

func openZip(zipPath string) (*zip.Reader, error) {
	content, err := textfile.ReadBytes(zipPath, maxZipBytes)
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("this is no zip file, or a damaged one: %w", err)
	}
	if len(archive.File) > maxZipEntries {
		return nil, fmt.Errorf("the zip file has %d entries, more than the limit of %d", len(archive.File), maxZipEntries)
	}
	return archive, nil
}

func unpack(entry *zip.File) ([]byte, error) {
	if entry.Flags&encryptedFlag != 0 {
		return nil, errors.New("the file is encrypted; zip the package without a password")
	}
	// archive/zip fails an entry as soon as it yields more than it declares.
	if entry.UncompressedSize64 > maxFileBytes {
		return nil, fmt.Errorf("the file unpacks to more than the limit of %d bytes", maxFileBytes)
	}
	reader, err := entry.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("compression method %d is not supported; zip the package with Deflate", entry.Method)
	} else if err != nil {
		return nil, fmt.Errorf("the entry is damaged: %w", err)
	}
	content, err := io.ReadAll(reader)
	err = errors.Join(err, reader.Close())
	if err != nil {
		return nil, fmt.Errorf("the entry is damaged: %w", err)
	}
	return content, nil
}
