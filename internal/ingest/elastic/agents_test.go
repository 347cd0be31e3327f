package elastic

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The habits of the agents of which there is no recording, as their serializers show them.

func TestJavaAgent(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"action with no subtype", spanWith(`"type":"db..query"`), flat{
			"elastic.type": "db", "elastic.subtype": nil, "elastic.action": "query", "db.system.name": "unknown",
		}},
		{"SQS", spanWith(`"type":"messaging.sqs.send"`), flat{"@kind": "Producer", "messaging.system": "aws_sqs"}},
		{"settling a message", spanWith(`"type":"messaging.sqs.delete"`), flat{"@kind": "Client"}},
		{"java.util.logging", `{"log":{"log.level":"CONFIG"}}`, flat{"@severity": "Debug3 CONFIG"}},
	})
	for _, infinity := range []string{`"Infinity"`, ` Infinity`} {
		flatEvent(t, samplesLine(`"a":{"values":[1.0,4.0,`+infinity+`],"counts":[3,0,2],"type":"histogram"}`)).assertHas(t, flat{
			"@bounds": []float64{1, 4}, "@counts": []uint64{3, 0, 2}, "@count": 5, "@value": 11.0,
			"exemplar elastic.repairs": []any{"samples.a.values"},
		})
	}
	flatEvent(t, samplesLine(`"a":{"values":["Infinity"],"counts":[2]}`)).assertHas(t, flat{"@counts": []uint64{2}, "@value": 0.0})
}

func TestDotNetAgent(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"bridged kind", spanWith(`"otel":{"spanKind":"Producer"}`), flat{"@kind": "Producer", "elastic.otel.spanKind": nil}},
		{"the field proper wins", spanWith(`"otel":{"span_kind":"CLIENT","spanKind":"Producer"}`), flat{"@kind": "Client"}},
		{"Azure function", transactionWith(`"faaS":{"coldStart":true,"execution":"e","name":"f","trigger":{"request_id":"r","type":"http"}}`), flat{
			"faas.coldstart": true, "faas.invocation_id": "e", "faas.name": "f", "faas.trigger": "http", "elastic.faas.trigger.request_id": "r",
		}},
		{"routing key", spanWith(`"context":{"message":{"routingKey":"k"}}`), flat{"messaging.rabbitmq.destination.routing_key": "k"}},
		{"Service Bus", spanWith(`"type":"messaging","subtype":"azureservicebus","action":"receivedeferred"`), flat{
			"@kind": "Consumer", "messaging.system": "servicebus",
		}},
		{"https", transactionWith(`"context":{"request":{"method":"GET","url":{"full":"https://a/","protocol":"HTTP"}}}`), flat{"url.scheme": "https"}},
		{"http", transactionWith(`"context":{"request":{"method":"GET","url":{"full":"http://a/","protocol":"HTTP"}}}`), flat{"url.scheme": "http"}},
		{"collections", samplesLine(`"clr.gc.count":{"value":3.0}`), flat{"@kind": "Cumulative Sum"}},
		{"time in collections", samplesLine(`"clr.gc.time":{"value":0.5}`), flat{"@kind": "Delta Sum", "@unit": "ms"}},
	})
}

func TestRubyAgent(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"socket", transactionWith(`"context":{"request":{"method":"GET","socket":{"remote_addr":"192.0.2.1"}}}`), flat{
			"network.peer.address": "192.0.2.1", "client.address": "192.0.2.1",
		}},
		{"links and sync", spanWith(`"context":{"sync":false,"links":{"links":[{"trace_id":"` + shopTrace + `","span_id":"b"}]}}`), flat{
			"elastic.sync": false, "@links": []string{shopTrace + "-000000000000000b"}, "elastic.context.links": nil,
		}},
		{"links of another shape", spanWith(`"context":{"links":[7]}`), flat{"@links": nil, "elastic.invalid.context.links": "[7]"}},
		{"Rails' adapter", spanWith(`"type":"db.mysql2.sql"`), flat{"db.system.name": "mysql", "elastic.subtype": "mysql2"}},
	})
}

func TestLambdaExtension(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"function's output", `{"log":{"message":"m","@timestamp":1790000000000000,"faas":{"id":"arn","execution":"e"}}}`, flat{
			"@time": shopStart, "@body": "m", "cloud.resource_id": "arn", "faas.invocation_id": "e",
		}},
	})
}

func TestClientAddressHasNoPort(t *testing.T) {
	for forwarded, want := range map[string]string{
		"192.0.2.1:50123, 10.0.0.2": "192.0.2.1", "[2001:db8::1]:50123": "2001:db8::1", "2001:db8::1": "2001:db8::1", "[": "[",
	} {
		flatEvent(t, transactionWith(`"context":{"request":{"method":"GET","headers":{"X-Forwarded-For":"`+forwarded+`"}}}`)).
			assertHas(t, flat{"client.address": want})
	}
}

func TestResourceHasTheConventionsValues(t *testing.T) {
	for _, c := range []struct {
		agent, language, platform string
		want                      flat
	}{
		{"java", "Java", "Windows Server 2022", flat{"telemetry.sdk.language": "java", "os.type": "windows", "os.name": "Windows Server 2022"}},
		{"dotnet", "C#", "Linux", flat{"telemetry.sdk.language": "dotnet", "os.type": "linux", "os.name": nil}},
		{"php", "PHP", "FreeBSD", flat{"telemetry.sdk.language": "php", "os.type": "freebsd"}},
		{"nodejs", "javascript", "win32", flat{"telemetry.sdk.language": "nodejs", "os.type": "windows"}},
		{"rum-js", "javascript", "Plan 9", flat{"telemetry.sdk.language": "webjs", "os.type": "Plan 9"}},
		{"other", "javascript", "linux", flat{"telemetry.sdk.language": "javascript"}},
	} {
		all := flatStream(t, `{"metadata":{"service":{"name":"shop","language":{"name":"`+c.language+`"},`+
			`"agent":{"name":"`+c.agent+`","version":"1"}},"system":{"platform":"`+c.platform+`"}}}`, spanWith(""))
		require.Len(t, all, 1)
		for name, want := range c.want {
			assert.Equal(t, want, all[0]["resource "+name], "%s of %s", name, c.agent)
		}
	}
}
