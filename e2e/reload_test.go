package e2e

import (
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// hangUp sends SIGHUP, and returns what the process prints from then until the text appears.
func (s *spanfold) hangUp(text string) (printed string) {
	s.t.Helper()
	before := len(s.output())
	require.NoError(s.t, s.cmd.Process.Signal(syscall.SIGHUP))
	eventually(s.t, func(c *assert.CollectT) {
		printed = s.output()[before:]
		assert.Contains(c, printed, text)
	})
	return printed
}

// newReloadable runs the default with my.yaml on top.
func newReloadable(t *testing.T) *spanfold {
	t.Helper()
	s := newSpanfold(t)
	s.args = append(s.args, "--config", repoPath(t, "config/default.yaml"), "--config", "my.yaml")
	s.writeFile("my.yaml", "")
	s.writeFile("definitions/shop.yaml", readRepoFile(t, "e2e/testdata/shop.yaml"))
	s.start()
	return s
}

func TestAFaultAtSIGHUPLeavesTheOldConfigurationRunning(t *testing.T) {
	s := newReloadable(t)
	for _, c := range []struct{ file, content, cause string }{
		{"my.yaml", "receivers:\n\totlp:\n", "my.yaml: line 2"},
		{"my.yaml", "exporters: {sql: {retension: 1h}}", "did you mean retention?"},
		{"my.yaml", "extensions: {viewer: {tls: {cert_file: no.pem, key_file: no.key}}}", "no.pem"},
		{"definitions/shop.yaml", brokenDefinition, "shop.yaml:2"},
	} {
		s.writeFile(c.file, c.content)
		assert.Contains(t, s.hangUp("the old one keeps running"), c.cause)
		s.writeFile("my.yaml", "")
	}
	assert.Equal(t, 1, strings.Count(s.output(), "Spanfold is ready."), "the ports never closed")
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	assert.Equal(t, []string{"1"}, s.query(t, `SELECT queries FROM shop_request`))

	s.writeFile("definitions/shop.yaml", readRepoFile(t, "e2e/testdata/shop.yaml"))
	s.writeFile("my.yaml", "exporters: {sql: {retention: 2w}}")
	s.hangUp("for 14 days")
	s.stop()
}

func TestAConfigurationThatDoesNotStartAtSIGHUPGivesWayToTheOldOne(t *testing.T) {
	s := newReloadable(t)
	taken, err := net.Listen("tcp", freeAddress(t))
	require.NoError(t, err)
	defer func() { assert.NoError(t, taken.Close()) }()

	s.writeFile("my.yaml", `{extensions: {health_check: {endpoint: "`+taken.Addr().String()+`"}}, service: {extensions: [viewer, health_check]}}`)
	assert.Contains(t, s.hangUp("the old one runs again"), "address already in use")
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	assert.Equal(t, []string{"1"}, s.query(t, `SELECT queries FROM shop_request`))
	status, _ := answerTo(t, http.MethodGet, "http://"+s.viewer+"/api/v1/requests", "", http.Header{})
	assert.Equal(t, http.StatusOK, status)
	s.stop()
}

func TestADefinitionThatTheDatabaseRefusesAtSIGHUPGivesWayToTheOldOne(t *testing.T) {
	s := newReloadable(t)
	s.writeFile("definitions/shop.yaml", "columns:\n  - {name: queries, value: span.name, type: string}\n")
	for range 2 {
		assert.Contains(t, s.hangUp("the old one runs again"), "is stored as")
	}
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	assert.Equal(t, []string{"1|SELECT 1"}, s.query(t, `SELECT queries, last_statement FROM shop_request`))
	s.stop()
}
