// Command testdeps installs the dependencies of the named folders into the tests' cache, and prints
// where each set is. Outside CI it passes over, with a hint, a set for which the machine lacks a program.
package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spanfold/spanfold/internal/testutil/testdeps"
)

func main() {
	for _, source := range os.Args[1:] {
		folder, err := testdeps.Install(context.Background(), filepath.Base(source), os.DirFS(source))
		switch {
		case err == nil:
			fmt.Println(folder)
		case testdeps.CanSkip(err):
			fmt.Fprintln(os.Stderr, "skipped:", err)
		default:
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
}
