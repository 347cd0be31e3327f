package e2e

import (
	"html"
	"io"
	"net/http"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func (s *spanfold) startPage() string {
	s.t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + s.viewer)
	require.NoError(s.t, err)
	defer func() { require.NoError(s.t, response.Body.Close()) }()
	content, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	require.Equal(s.t, http.StatusOK, response.StatusCode, string(content))
	return html.UnescapeString(string(content))
}

func TestExampleOfTheEmptyViewerShowsInAViewerOfItsOwn(t *testing.T) {
	s := newSpanfold(t)
	alone := &spanfold{t: t, dir: t.TempDir(), viewer: freeAddress(t), env: []string{"SPANFOLD_DATABASE=" + s.database}}
	alone.args = []string{"--config", repoPath(t, "config/viewer.yaml")}
	alone.set("extensions.viewer.endpoint", alone.viewer)
	alone.start()
	assert.Contains(t, alone.startPage(), "This process has no intake port")
	assert.NoFileExists(t, s.database)

	s.start()
	page := s.startPage()
	assert.Contains(t, page, "ELASTIC_APM_SERVER_URL=http://"+s.intake)
	assert.Contains(t, page, "OTEL_EXPORTER_OTLP_ENDPOINT=http://"+s.otlpHTTP)
	assert.NotContains(t, page, "asks for credentials")
	example := regexp.MustCompile(`(?s)'(\{"metadata".*?)'`).FindStringSubmatch(page)
	require.NotNil(t, example)
	s.postEvents(example[1])
	assert.Contains(t, s.startPage(), ">hello</a>")
	assert.Contains(t, alone.startPage(), ">hello</a>")

	s.stop()
	assert.NoFileExists(t, s.database+"-wal", "an idle viewer keeps no data out of the file")
	assert.Contains(t, alone.startPage(), ">hello</a>")
	alone.stop()
}

func TestEmptyViewerSaysThatIntakeNeedsTheToken(t *testing.T) {
	s := newSpanfold(t)
	s.env = append(s.env, "SPANFOLD_SECRET_TOKEN=open-sesame")
	s.start()
	assert.Contains(t, s.startPage(), "asks for credentials")
}
