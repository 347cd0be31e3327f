package pages

import (
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
)

func TestTemplatesHaveNothingThatThePolicyBlocks(t *testing.T) {
	require.NoError(t, fs.WalkDir(templateFiles, "templates", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := templateFiles.ReadFile(path)
		assert.NotRegexp(t, `\sstyle=|<style|<script>|\son[a-z]+="`, string(content), path)
		return err
	}))
}

func TestLegendNamesWhatTellsLinesApart(t *testing.T) {
	lines := []storage.MetricLine{{Attributes: "env=prod, pool=old"}, {Attributes: "env=prod, pool=older"}}
	assert.Equal(t, "pool=old", distinguishingAttributes(lines[0], lines))
	assert.Empty(t, distinguishingAttributes(lines[0], lines[:1]))
}
