// Package testdeps installs the pinned agents, libraries and servers that tests run.
// Each set is installed once, into spanfold-tests in the user's cache folder.
package testdeps

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// packageManager installs what its manifest names, in the manifest's folder.
type packageManager struct {
	manifest string
	others   []string // files that it reads too
	programs []string // what it takes to install and to run the result
	howToGet string
	// probe fails where the tools are unfit. Its output joins the cache's key.
	probe   []string
	install []string
}

var packageManagers = []packageManager{
	{
		manifest: "requirements.txt",
		programs: []string{"python3"},
		howToGet: "install Python 3.11 or later with pip: apt-get install python3-pip",
		// Compiled modules fit one version of Python.
		probe:   []string{"python3", "-c", "import pip, sys; assert sys.version_info >= (3, 11); print(sys.implementation.cache_tag)"},
		install: []string{"python3", "-m", "pip", "install", "--quiet", "--no-deps", "--target=lib", "--requirement=requirements.txt"},
	},
	{
		manifest: "pom.xml",
		programs: []string{"java", "javac", "mvn"},
		howToGet: "install a JDK 17 or later and Maven: apt-get install default-jdk-headless maven",
		probe:    []string{"javac", "--release", "17", "--version"},
		install: []string{"mvn", "--batch-mode", "--quiet", "org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies",
			"-Dmdep.stripVersion", "-DoutputDirectory=lib"},
	},
	{
		manifest: "package.json",
		others:   []string{"package-lock.json", ".npmrc"},
		programs: []string{"node", "npm"},
		howToGet: "install Node.js 18 or later with npm: apt-get install nodejs npm",
		// This keeps to the lock file too. npm ci would refuse one that lacks other platforms' binaries.
		install: []string{"npm", "install", "--prefer-offline"},
	},
	{
		manifest: "debian-packages.txt",
		programs: []string{"apt-get", "dpkg-deb"},
		howToGet: "on Debian, run apt-get update; elsewhere, put the package's programs on the PATH",
		probe:    []string{"sh", "-c", "apt-get indextargets --format '$(IDENTIFIER)' | grep -m 1 -x Packages"},
		// Unpacking needs no root, and unlike installing it starts no service.
		install: []string{"sh", "-ec", `xargs apt-get download <debian-packages.txt; for deb in *.deb; do dpkg-deb -x "$deb" .; rm "$deb"; done`},
	},
}

// ErrMissing marks an error whose cause is that the machine lacks a program.
var ErrMissing = errors.New("a program is missing")

// installing keeps parallel tests from downloading the same set twice.
var installing sync.Mutex

// Get is Install for a test, which is skipped where the machine lacks a program.
func Get(tb testing.TB, name string, source fs.FS) string {
	tb.Helper()
	folder, err := Install(tb.Context(), name, source)
	Check(tb, err)
	return folder
}

// Check skips the test for ErrMissing, except in CI, and fails it for any other error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if CanSkip(err) {
		fmt.Printf("skipped: %s: %v\n", tb.Name(), err) // Skip alone is silent without -v
		tb.SkipNow()
	}
	if err != nil {
		tb.Fatal(err)
	}
}

// CanSkip tells whether a test may go without what Install failed to give.
func CanSkip(err error) bool {
	return errors.Is(err, ErrMissing) && os.Getenv("CI") != "true"
}

// Install returns a folder with what the requirements.txt, pom.xml, package.json or debian-packages.txt in source names.
// Python's packages and Java's jars are in its lib, npm's in its node_modules, and Debian's in its usr. Do not write there.
func Install(ctx context.Context, name string, source fs.FS) (string, error) {
	manager, err := managerOf(source)
	if err != nil {
		return "", fmt.Errorf("installing %s: %w", name, err)
	}
	key, err := manager.cacheKey(ctx, source)
	if err != nil {
		return "", fmt.Errorf("installing %s: %w", name, err)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("finding a cache folder for %s: %w", name, err)
	}
	folder := filepath.Join(cache, "spanfold-tests", name+"-"+key)

	installing.Lock()
	defer installing.Unlock()
	if exists(folder) {
		return folder, nil
	}
	if err := manager.installInto(ctx, folder, source); err != nil {
		return "", fmt.Errorf("installing %s: %w", name, err)
	}
	return folder, nil
}

func managerOf(source fs.FS) (packageManager, error) {
	for _, manager := range packageManagers {
		if _, err := fs.Stat(source, manager.manifest); err == nil {
			return manager, nil
		}
	}
	return packageManager{}, errors.New("found no requirements.txt, pom.xml, package.json or debian-packages.txt")
}

func (m packageManager) files() []string {
	return append([]string{m.manifest}, m.others...)
}

// cacheKey changes with anything that changes the installation.
func (m packageManager) cacheKey(ctx context.Context, source fs.FS) (string, error) {
	for _, program := range m.programs {
		if _, err := exec.LookPath(program); err != nil {
			return "", fmt.Errorf("%w (%s): %s", ErrMissing, program, m.howToGet)
		}
	}
	content := fmt.Append(nil, m.install)
	if m.probe != nil {
		output, err := exec.CommandContext(ctx, m.probe[0], m.probe[1:]...).Output()
		if err != nil {
			return "", fmt.Errorf("%w (%s is old or incomplete): %s", ErrMissing, m.probe[0], m.howToGet)
		}
		content = append(content, output...)
	}
	for _, name := range m.files() {
		file, err := fs.ReadFile(source, name)
		if err != nil {
			return "", err
		}
		content = append(content, file...)
	}
	sum := sha256.Sum256(content)
	return fmt.Sprintf("%x", sum[:6]), nil
}

// installInto works beside the folder and then renames, so that no process sees half an installation.
func (m packageManager) installInto(ctx context.Context, folder string, source fs.FS) (err error) {
	if err := os.MkdirAll(filepath.Dir(folder), 0o750); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(filepath.Dir(folder), "installing-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(draft)) }()
	for _, name := range m.files() {
		content, err := fs.ReadFile(source, name)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(draft, name), content, 0o600); err != nil {
			return err
		}
	}
	install := exec.CommandContext(ctx, m.install[0], m.install[1:]...)
	install.Dir = draft
	if output, err := install.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", install, err, output)
	}
	err = os.Rename(draft, folder)
	if exists(folder) { // ours, or that of a quicker process
		return nil
	}
	return err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
