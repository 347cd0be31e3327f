package e2e

import (
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
	"github.com/spanfold/spanfold/internal/testutil/testdeps"
)

// shopRequests are served alike by python-shop and java-shop.
var shopRequests = []struct {
	method, target string
	status         int
}{
	{"GET", "/items/7?color=red", 200}, // one query
	{"GET", "/items/999", 404},         // the client's fault, so not failed
	{"GET", "/catalog", 200},           // N+1 queries, which Elastic's agents compress
	{"GET", "/export", 200},            // more spans than Elastic's agents keep
	{"POST", "/checkout", 201},         // calls the payment service, and the shop's own /stock
	{"POST", "/pay", 502},              // a 5xx without an exception
	{"POST", "/duplicate", 409},        // a database error, caught and logged
	{"GET", "/wishes", 200},            // a database error, caught in silence
	{"POST", "/refund", 500},           // an error that is both logged and thrown
	{"POST", "/import", 200},           // three errors, two of one type
	{"POST", "/retry", 500},            // three database errors alike, each logged, and the last thrown
	{"POST", "/crash", 500},            // an error that only the framework sees
}

func TestPythonUnderElastic(t *testing.T) {
	shop := newCountingShop(t, "python-shop")
	shop.startPython("elastic", shop.elasticSettings())
	shop.assertRowsMatchCounts(reporting{noStatusAfterException: true})
	shop.assertSpansWereCompressedAndDropped()
}

func TestPythonUnderOpenTelemetry(t *testing.T) {
	shop := newCountingShop(t, "python-shop")
	shop.startPython("opentelemetry", append(shop.openTelemetrySettings(), "OTEL_EXPERIMENTAL_RESOURCE_DETECTORS=otel"))
	shop.assertRowsMatchCounts(reporting{failedQueries: true})
}

func TestJavaUnderElastic(t *testing.T) {
	shop := newCountingShop(t, "java-shop")
	shop.startJava("elastic-apm-agent.jar", shop.elasticSettings())
	shop.assertRowsMatchCounts(reporting{failedQueries: true, requestName: func(v visit) string {
		return map[string]string{"GET": "Shop#doGet", "POST": "Shop#doPost"}[v.Method]
	}})
	shop.assertSpansWereCompressedAndDropped()
}

func TestJavaUnderOpenTelemetry(t *testing.T) {
	shop := newCountingShop(t, "java-shop")
	shop.startJava("opentelemetry-javaagent.jar", append(shop.openTelemetrySettings(),
		// No provider that asks a cloud's metadata address.
		"OTEL_JAVA_ENABLED_RESOURCE_PROVIDERS=io.opentelemetry.sdk.autoconfigure.EnvironmentResourceProvider",
		"OTEL_RESOURCE_PROVIDERS_AWS_ENABLED=false",
		"OTEL_RESOURCE_PROVIDERS_AZURE_ENABLED=false",
		"OTEL_RESOURCE_PROVIDERS_GCP_ENABLED=false",
		// A span for each connection taken from the pool, which is no query.
		"OTEL_INSTRUMENTATION_JDBC_DATASOURCE_ENABLED=true"))
	shop.assertRowsMatchCounts(reporting{failedQueries: true})
}

// countingShop is an application of testdata with its database, a service that it calls, and Spanfold.
type countingShop struct {
	*process
	t                 *testing.T
	spanfold          *spanfold
	source, libraries string // folders
	address           string
	database          string
	env               []string
}

func newCountingShop(t *testing.T, name string) *countingShop {
	t.Helper()
	shop := &countingShop{t: t, source: repoPath(t, "e2e/testdata/"+name), address: freeAddress(t)}
	shop.libraries = filepath.Join(testdeps.Get(t, name, os.DirFS(shop.source)), "lib")
	shop.database = newShopDatabase(t)
	payments := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/accept" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(payments.Close)
	shop.env = []string{"SHOP_ADDRESS=" + shop.address, "SHOP_PAYMENTS=" + payments.URL, "no_proxy=127.0.0.1"}
	shop.spanfold = newSpanfold(t)
	shop.spanfold.start()
	return shop
}

func newShopDatabase(t *testing.T) string {
	t.Helper()
	database := pgtest.Database(t)
	db, err := sql.Open("pgx", database)
	require.NoError(t, err)
	defer func() { require.NoError(t, db.Close()) }()
	_, err = db.Exec(`CREATE TABLE items (id int PRIMARY KEY, name text);
		CREATE TABLE orders (item int);
		INSERT INTO items SELECT n, 'item ' || n FROM generate_series(1, 20) n`)
	require.NoError(t, err)
	return database
}

func (c *countingShop) elasticSettings() []string {
	return []string{
		"ELASTIC_APM_SERVER_URL=http://" + c.spanfold.intake,
		"ELASTIC_APM_SERVICE_NAME=shop",
		"ELASTIC_APM_CLOUD_PROVIDER=none", // or the agent probes cloud metadata addresses
		"ELASTIC_APM_API_REQUEST_TIME=1s",
		"ELASTIC_APM_SERVER_TIMEOUT=90s", // these two, however slow the machine is
		"ELASTIC_APM_SPAN_COMPRESSION_EXACT_MATCH_MAX_DURATION=90s",
		"ELASTIC_APM_MAX_QUEUE_SIZE=4096", // Java's 512 can overflow in /export
	}
}

func (c *countingShop) openTelemetrySettings() []string {
	return []string{
		"OTEL_EXPORTER_OTLP_ENDPOINT=http://" + c.spanfold.otlpHTTP,
		"OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf",
		"OTEL_SERVICE_NAME=shop",
		"OTEL_BSP_SCHEDULE_DELAY=200",
		"OTEL_BLRP_SCHEDULE_DELAY=200",
	}
}

func (c *countingShop) startPython(agent string, settings []string) {
	c.t.Helper()
	c.env = append(c.env, "SHOP_AGENT="+agent, "SHOP_DATABASE="+c.database, "PYTHONPATH="+c.libraries)
	// -S hides the machine's own packages, from which the agent would load plug-ins.
	c.start(settings, "python3", "-S", filepath.Join(c.source, "shop.py"))
}

func (c *countingShop) startJava(agentJar string, settings []string) {
	c.t.Helper()
	database, err := url.Parse(c.database)
	require.NoError(c.t, err)
	c.env = append(c.env, fmt.Sprintf("SHOP_DATABASE=jdbc:postgresql://%s%s?user=%s&password=%s",
		database.Host, database.Path, database.User.Username(), pgtest.Password))

	classes := c.t.TempDir()
	classPath := []string{classes}
	jars, err := os.ReadDir(c.libraries)
	require.NoError(c.t, err)
	for _, jar := range jars {
		if !strings.HasSuffix(jar.Name(), "agent.jar") {
			classPath = append(classPath, filepath.Join(c.libraries, jar.Name()))
		}
	}
	classPathFlag := "--class-path=" + strings.Join(classPath, string(os.PathListSeparator))
	const quickStart = "-XX:TieredStopAtLevel=1"
	mustRun(c.t, c.source, nil, "javac", "-J"+quickStart, classPathFlag, "-d", classes, "Shop.java")
	c.start(settings, "java", quickStart, "-XX:+UseSerialGC", "-Djava.io.tmpdir="+classes,
		"-javaagent:"+filepath.Join(c.libraries, agentJar), classPathFlag, "Shop")
}

func (c *countingShop) start(settings []string, program string, args ...string) {
	c.t.Helper()
	c.process = startProcess(c.t, c.t.TempDir(), append(c.env, settings...), program, args...)
	c.awaitOutput("shop is listening")
}

func (c *countingShop) assertRowsMatchCounts(agent reporting) {
	c.t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	for _, r := range shopRequests {
		request, err := http.NewRequestWithContext(c.t.Context(), r.method, "http://"+c.address+r.target, nil)
		require.NoError(c.t, err)
		response, err := client.Do(request)
		require.NoError(c.t, err)
		require.NoError(c.t, response.Body.Close())
		require.Equal(c.t, r.status, response.StatusCode, r.target)
	}
	requests := len(shopRequests) + 1 // and /stock
	c.spanfold.awaitCountedRows(c.process, agent, requests)
	assert.Equal(c.t, []string{"1"},
		c.spanfold.query(c.t, `SELECT count(DISTINCT trace_id) FROM requests WHERE url_path IN ('/checkout', '/stock')`))
}

// assertSpansWereCompressedAndDropped shows that the rows could not have come from counting spans.
func (c *countingShop) assertSpansWereCompressedAndDropped() {
	c.t.Helper()
	assert.Equal(c.t, []string{"/catalog|0", "/export|1"}, c.spanfold.query(c.t, `
		SELECT url_path, coalesce(dropped_spans, 0) > 50 FROM requests
		WHERE db_calls > (SELECT count(*) FROM spans WHERE spans.trace_id = requests.trace_id) ORDER BY 1`))
}
