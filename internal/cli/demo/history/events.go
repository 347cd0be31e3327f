package history

// event is a line of Elastic's intake protocol, version 2. One field is set.
type event struct {
	Metadata    *metadata    `json:"metadata,omitempty"`
	Transaction *transaction `json:"transaction,omitempty"`
	Span        *span        `json:"span,omitempty"`
	Error       *errorEvent  `json:"error,omitempty"`
	Log         *logEvent    `json:"log,omitempty"`
	Metricset   *metricset   `json:"metricset,omitempty"`
}

type metadata struct {
	Service struct {
		Name        string `json:"name"`
		Version     string `json:"version"`
		Environment string `json:"environment"`
		Agent       struct {
			Name    string `json:"name"`
			Version string `json:"version"`
		} `json:"agent"`
	} `json:"service"`
	System struct {
		Hostname string `json:"detected_hostname"`
	} `json:"system,omitzero"`
}

func metadataOf(from instance) *metadata {
	var m metadata
	m.Service.Name, m.Service.Version, m.Service.Environment = from.service, from.version, "demo"
	m.Service.Agent.Name, m.Service.Agent.Version = "go", "2.7.12"
	if from.service == Web {
		m.Service.Agent.Name, m.Service.Agent.Version = "rum-js", "5.17.0"
	}
	m.System.Hostname = from.host
	return &m
}

// timed is what transactions and spans share.
type timed struct {
	TraceID    string  `json:"trace_id"`
	ID         string  `json:"id"`
	ParentID   string  `json:"parent_id,omitempty"`
	Name       string  `json:"name"`
	Type       string  `json:"type"`
	Timestamp  int64   `json:"timestamp"`
	DurationMS float64 `json:"duration"`
	Outcome    string  `json:"outcome"`
}

type transaction struct {
	timed
	SpanCount struct {
		Started int `json:"started"`
	} `json:"span_count"`
	Context struct {
		Request struct {
			Method string `json:"method"`
			URL    struct {
				Path string `json:"pathname"`
			} `json:"url"`
		} `json:"request,omitzero"`
		Response struct {
			Status int `json:"status_code"`
		} `json:"response,omitzero"`
		Page struct {
			URL string `json:"url"`
		} `json:"page,omitzero"`
		User struct {
			ID string `json:"id"`
		} `json:"user,omitzero"`
		Labels map[string]string `json:"tags,omitempty"`
	} `json:"context"`
	Marks struct {
		Agent map[string]float64 `json:"agent"`
	} `json:"marks,omitzero"`
	Experience map[string]float64 `json:"experience,omitempty"`
	OTel       struct {
		Attributes map[string]string `json:"attributes"`
	} `json:"otel,omitzero"`
}

type span struct {
	timed
	TransactionID string `json:"transaction_id"`
	Subtype       string `json:"subtype,omitempty"`
	Context       struct {
		Database struct {
			Instance  string `json:"instance"`
			Statement string `json:"statement"`
		} `json:"db,omitzero"`
		HTTP struct {
			Method string `json:"method"`
			URL    string `json:"url"`
			Status int    `json:"status_code,omitempty"`
		} `json:"http,omitzero"`
		Service struct {
			Target target `json:"target"`
		} `json:"service,omitzero"`
	} `json:"context,omitzero"`
}

type target struct {
	Type string `json:"type"`
	Name string `json:"name"`
}

type errorEvent struct {
	ID            string    `json:"id"`
	TraceID       string    `json:"trace_id"`
	TransactionID string    `json:"transaction_id"`
	ParentID      string    `json:"parent_id"`
	Timestamp     int64     `json:"timestamp"`
	Exception     exception `json:"exception"`
}

type exception struct {
	Type    string  `json:"type"`
	Message string  `json:"message"`
	Stack   []frame `json:"stacktrace"`
}

type frame struct {
	Function string `json:"function"`
	File     string `json:"filename"`
	Line     int    `json:"lineno"`
}

type logEvent struct {
	Timestamp     int64             `json:"@timestamp"`
	Level         string            `json:"log.level"`
	Message       string            `json:"message"`
	TraceID       string            `json:"trace.id"`
	TransactionID string            `json:"transaction.id"`
	Labels        map[string]string `json:"labels,omitempty"`
}

type metricset struct {
	Timestamp int64             `json:"timestamp"`
	Samples   map[string]sample `json:"samples"`
}

type sample struct {
	Value float64 `json:"value"`
}
