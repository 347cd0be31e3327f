package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/daemon"
	"github.com/spanfold/spanfold/internal/testutil/testdeps"
)

// prometheusProgram is the one on the PATH, or else Debian's.
func prometheusProgram(t *testing.T, name string) string {
	t.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	return filepath.Join(testdeps.Get(t, "prometheus", os.DirFS("testdata/prometheus")), "usr/bin", name)
}

// prometheus is a server that scrapes one spanfold.
type prometheus struct {
	address string
}

// newScrapedSpanfold prepares config/prometheus.yaml, and starts Prometheus on the shipped files.
// Only ports, intervals and the time that an alert waits are changed.
func newScrapedSpanfold(t *testing.T) (*spanfold, *prometheus) {
	t.Helper()
	program := prometheusProgram(t, "prometheus")
	s, p := newSpanfold(t), &prometheus{address: freeAddress(t)}
	_, healthPort, err := net.SplitHostPort(freeAddress(t))
	require.NoError(t, err)
	_, requestsPort, err := net.SplitHostPort(freeAddress(t))
	require.NoError(t, err)
	adapt := strings.NewReplacer("8888", healthPort, "8889", requestsPort, "flush_interval: 15s", "flush_interval: 200ms", "_interval: 15s", "_interval: 1s")
	s.writeFile("prometheus.yaml", adapt.Replace(readRepoFile(t, "config/prometheus.yaml")))
	s.args = append(s.args, "--config", "prometheus.yaml")

	server := daemon.Daemon{
		Folder:  t.TempDir(),
		Command: []string{program, "--config.file=scrape.yaml", "--storage.tsdb.path=data", "--web.listen-address=" + p.address},
		Ready: func(ctx context.Context) error {
			_, err := p.ask(ctx, "up")
			return err
		},
	}
	for name, content := range map[string]string{
		"scrape.yaml": adapt.Replace(readRepoFile(t, "config/prometheus/scrape.yaml")),
		"rules.yaml":  regexp.MustCompile(`for: \d+m`).ReplaceAllString(readRepoFile(t, "config/prometheus/rules.yaml"), "for: 1s"),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(server.Folder, name), []byte(content), 0o600))
	}
	require.NoError(t, server.Start())
	t.Cleanup(func() {
		server.Kill()
		assert.NotRegexp(t, `(?i)Evaluating rule failed|Expanding alert template failed`, server.Log())
	})
	return s, p
}

type promSample struct {
	Metric map[string]string
	Value  [2]any // the time, and the value as text
}

func (p *prometheus) ask(ctx context.Context, expression string) ([]promSample, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+p.address+"/api/v1/query?query="+url.QueryEscape(expression), nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("asking for %s: %s", expression, response.Status)
	}
	var answer struct{ Data struct{ Result []promSample } }
	err = json.NewDecoder(response.Body).Decode(&answer)
	return answer.Data.Result, err
}

// values gives each series' value by its labels, as "a=1 b=2", without those that name the scrape.
func (p *prometheus) values(t require.TestingT, expression string) map[string]float64 {
	samples, err := p.ask(context.Background(), expression)
	require.NoError(t, err)
	values := map[string]float64{}
	for _, sample := range samples {
		var labels []string
		for name, value := range sample.Metric {
			if !slices.Contains([]string{"__name__", "job", "instance"}, name) {
				labels = append(labels, name+"="+value)
			}
		}
		slices.Sort(labels)
		values[strings.Join(labels, " ")], err = strconv.ParseFloat(fmt.Sprint(sample.Value[1]), 64)
		require.NoError(t, err)
	}
	return values
}

// firing lists the alerts, each with the service and the route that it names.
// It leaves out slow commits, which a busy machine causes by itself.
func (p *prometheus) firing(t require.TestingT) (alerts []string) {
	samples, err := p.ask(context.Background(), `count by (alertname, service_name, request_name) (ALERTS{alertstate="firing", alertname!="SpanfoldCommitsSlow"})`)
	require.NoError(t, err)
	for _, sample := range samples {
		alerts = append(alerts, strings.TrimSpace(sample.Metric["alertname"]+" "+sample.Metric["service_name"]+" "+sample.Metric["request_name"]))
	}
	return alerts
}
