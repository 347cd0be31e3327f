package e2e

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

func TestBackupAndRestoreOfTheManual(t *testing.T) {
	const page = "docs/upgrade.md"
	// takeBackup leaves a killed collector, whose database has one request more than the backup.
	takeBackup := func(s *spanfold, command string) {
		s.start()
		s.postEvents(readRepoFile(s.t, "testdata/sample.ndjson"))
		s.shell(command)
		s.postEvents(metadataLine, transactionLine)
		require.Equal(s.t, []string{"5"}, s.query(s.t, "SELECT count(*) FROM requests"))
		s.kill()
	}
	assertRestored := func(s *spanfold) {
		s.set("exporters.sql.retention", "0")
		s.start()
		assert.Equal(s.t, []string{"4|43"}, s.query(s.t, "SELECT count(*), sum(db_calls) FROM requests"))
		s.postEvents(metadataLine, transactionLine)
		s.shell(commandWith(s.t, page, "spanfold rebuild"))
		assert.Equal(s.t, []string{"5"}, s.query(s.t, "SELECT sum(count) FROM requests_statistics"))
	}

	t.Run("SQLite", func(t *testing.T) {
		requireTool(t, "sqlite3", "install sqlite3")
		s := newSpanfold(t)
		takeBackup(s, commandWith(t, page, "VACUUM INTO"))
		s.shell(commandWith(t, page, "cp backup.db"))
		assertRestored(s)
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		requireTool(t, "pg_dump", "install PostgreSQL's client programs")
		s := newSpanfold(t)
		useNewDatabase := func() {
			s.database = pgtest.Database(t)
			s.env = []string{"SPANFOLD_DATABASE=" + s.database}
		}
		useNewDatabase()
		takeBackup(s, commandWith(t, page, "pg_dump"))
		useNewDatabase()
		s.shell(commandWith(t, page, "pg_restore"))
		assertRestored(s)
	})
}

type kubernetesProbe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

type kubernetesContainer struct {
	Args []string
	Env  []struct {
		Name, Value string
		ValueFrom   struct {
			SecretKeyRef struct{ Key string } `yaml:"secretKeyRef"`
		} `yaml:"valueFrom"`
	}
	StartupProbe   kubernetesProbe `yaml:"startupProbe"`
	LivenessProbe  kubernetesProbe `yaml:"livenessProbe"`
	ReadinessProbe kubernetesProbe `yaml:"readinessProbe"`
}

// TestKubernetesManifest runs the container's command on loopback, with no cluster.
func TestKubernetesManifest(t *testing.T) {
	_, document, _ := strings.Cut(readRepoFile(t, "packaging/kubernetes.yaml"), "\n---\n")
	var statefulSet struct {
		Spec struct {
			Template struct {
				Spec struct{ Containers []kubernetesContainer }
			}
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(document), &statefulSet))
	container := statefulSet.Spec.Template.Spec.Containers[0]

	s, health := newSpanfold(t), freeAddress(t)
	s.database = pgtest.Database(t)
	secret := map[string]string{"database": s.database, "token": "a-token"}
	outside := strings.NewReplacer("/etc/spanfold", repoPath(t, "config"), "/mnt", s.dir, "0.0.0.0:13133", health)
	for _, arg := range container.Args {
		s.args = append(s.args, outside.Replace(arg))
	}
	for _, variable := range container.Env {
		s.env = append(s.env, variable.Name+"="+outside.Replace(variable.Value)+secret[variable.ValueFrom.SecretKeyRef.Key])
	}
	// The kubelet keeps a volume's files in a hidden folder, and links to them.
	for name, content := range map[string]string{
		"secret/key":            "a key",
		"definitions/shop.yaml": `columns: [{name: customer, value: 'span.attributes["user.id"]', anonymized: true}]`,
	} {
		volume, file := filepath.Split(name)
		s.writeFile(volume+"..2026_01_01/"+file, content)
		s.shell("cd " + volume + " && ln -s ..2026_01_01 ..data && ln -s ..data/" + file + " " + file)
	}
	s.start()

	ports := map[string]string{"8200": s.intake, "13133": health}
	for _, probe := range []kubernetesProbe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		require.Contains(t, ports, probe.HTTPGet.Port)
		eventually(t, func(c *assert.CollectT) {
			response, err := http.Get("http://" + ports[probe.HTTPGet.Port] + probe.HTTPGet.Path)
			require.NoError(c, err)
			require.NoError(c, response.Body.Close())
			assert.Equal(c, http.StatusOK, response.StatusCode)
		})
	}
	request, err := http.NewRequest(http.MethodPost, "http://"+s.intake+"/intake/v2/events", strings.NewReader(readRepoFile(t, "testdata/sample.ndjson")))
	require.NoError(t, err)
	request.Header.Set("Authorization", "Bearer "+secret["token"])
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, http.StatusAccepted, response.StatusCode)
	s.awaitRows("SELECT count(*), count(DISTINCT customer) FROM shop_request", "4|2")
	s.stop()
}
