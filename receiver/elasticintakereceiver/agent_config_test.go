package elasticintakereceiver

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
)

const centralRules = `
rum: {}
default_service_environment: production
agent_config_max_age: 1m
agent_config:
  - settings: {rule: all}
  - {service: {environment: test}, settings: {rule: environment}}
  - {service: {name: shop, environment: production}, settings: {rule: both, transaction_sample_rate: 0.5}}
  - {service: {name: shop}, settings: {rule: name}}
  - {service: {name: types}, settings: {a: true, b: 500, c: 0.00001, d: 5ms, e: [/health, "*.js"], f: ""}}
`

func TestTheMostSpecificRuleAloneAnswers(t *testing.T) {
	r := start(t, with(centralRules))
	for service, want := range map[Service]string{
		{Name: "shop", Environment: "production"}: `{"rule":"both","transaction_sample_rate":"0.5"}`,
		{Name: "shop"}:                      `{"rule":"both","transaction_sample_rate":"0.5"}`,
		{Name: "shop", Environment: "test"}: `{"rule":"name"}`,
		{Name: "cart", Environment: "test"}: `{"rule":"environment"}`,
		{Name: "cart"}:                      `{"rule":"all"}`,
		{Name: "types"}:                     `{"a":"true","b":"500","c":"0.00001","d":"5ms","e":"/health,*.js","f":""}`,
	} {
		got := r.request(http.MethodGet, agentConfigPath+"?service.name="+service.Name+"&service.environment="+service.Environment, "", nil)
		assert.JSONEq(t, want, got.body)
		assert.Equal(t, "max-age=60, must-revalidate", got.header.Get("Cache-Control"))
		got = r.request(http.MethodPost, agentConfigPath, `{"service":{"name":"`+service.Name+`","environment":"`+service.Environment+`"}}`, nil)
		assert.JSONEq(t, want, got.body)
	}
	assert.JSONEq(t, `{}`, start(t).request(http.MethodGet, pollPath, "", nil).body)
}

func TestJavaPollsWithAllItsMetadata(t *testing.T) {
	const metadata = `{"service":{"name":"shop","environment":"test","agent":{"name":"java","version":"1.55.1"},"version":null},` +
		`"process":{"pid":7,"argv":["-Xmx1g"]},"system":{"platform":"Linux"}}`
	assert.JSONEq(t, `{"rule":"name"}`, start(t, with(centralRules)).request(http.MethodPost, agentConfigPath, metadata, nil).body)
}

func TestAKnownEtagGets304(t *testing.T) {
	r := start(t, with(centralRules))
	etag := r.request(http.MethodGet, pollPath, "", nil).header.Get("Etag")
	bare := strings.Trim(etag, `"`)
	require.Equal(t, `"`+bare+`"`, etag)
	for sent, want := range map[string]int{etag: 304, bare: 304, "W/" + etag: 304, "1": 200, `"other"`: 200} {
		header := http.Header{"If-None-Match": {sent}}
		got := r.request(http.MethodGet, pollPath, "", header)
		assert.Equal(t, want, got.status, sent)
		assert.Equal(t, etag, got.header.Get("Etag"))
		assert.NotEmpty(t, got.header.Get("Cache-Control"))
		assert.Equal(t, want, r.request(http.MethodPost, agentConfigPath, `{"service":{"name":"shop"}}`, header).status, sent)
		assert.Equal(t, want, r.request(http.MethodGet, pollPath+"&ifnonematch="+url.QueryEscape(sent), "", nil).status, sent)
	}

	header := http.Header{"If-None-Match": {etag}}
	assert.Equal(t, 304, start(t, with(centralRules)).request(http.MethodGet, pollPath, "", header).status, "a replica")
	assert.Equal(t, 200, start(t, with(strings.Replace(centralRules, "0.5", "0.6", 1))).request(http.MethodGet, pollPath, "", header).status)
}

func TestAPageSeesTheSampleRateAlone(t *testing.T) {
	r := start(t, with(centralRules))
	got := r.request(http.MethodGet, rumPollPath, "", from(shopOrigin))
	assert.JSONEq(t, `{"transaction_sample_rate":"0.5"}`, got.body)
	assert.Equal(t, "Etag", got.header.Get("Access-Control-Expose-Headers"))

	again := r.request(http.MethodGet, rumPollPath+"&ifnonematch="+strings.Trim(got.header.Get("Etag"), `"`), "", from(shopOrigin))
	assert.Equal(t, http.StatusNotModified, again.status)
	assert.Equal(t, shopOrigin, again.header.Get("Access-Control-Allow-Origin"))
}

func TestABadPollIsExplained(t *testing.T) {
	r := start(t)
	r.request(http.MethodGet, agentConfigPath, "", nil).requireFailure(t, http.StatusBadRequest, 0, "service.name is required")
	for _, body := range []string{"", `{"service":7}`, `{"service":{"name":"` + strings.Repeat("x", maxQuerySize) + `"}}`} {
		r.request(http.MethodPost, agentConfigPath, body, nil).requireFailure(t, http.StatusBadRequest, 0, "the body must be like")
	}
}

func TestSettingsMayComeFromVariables(t *testing.T) {
	t.Setenv("RATE", "0.50")
	t.Setenv("CONFIG", `agent_config: [{settings: {one: "${env:RATE}", list: ["${env:RATE}", 7]}}]`)
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs: []string{"env:CONFIG"}, ProviderFactories: []confmap.ProviderFactory{envprovider.NewFactory()},
	})
	require.NoError(t, err)
	conf, err := resolver.Resolve(t.Context())
	require.NoError(t, err)
	config := defaultConfig()
	require.NoError(t, conf.Unmarshal(config))
	assert.Equal(t, map[string]Setting{"one": "0.50", "list": "0.50,7"}, config.AgentConfig[0].Settings)
}
