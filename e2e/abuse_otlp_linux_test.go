package e2e

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	grpcgzip "google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/emptypb"
)

func emptySpans(count int) []byte {
	body := bytes.Repeat([]byte{0x12, 0}, count)
	for _, number := range []protowire.Number{2, 1} { // the scope, then the resource
		body = protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), body)
	}
	return body
}

func TestEveryPortRefusesMillionsOfEmptySpans(t *testing.T) {
	const spans = 4_000_000
	s := newCappedSpanfold(t)
	s.withstand(func() {
		for contentType, body := range map[string][]byte{
			"application/x-protobuf": emptySpans(spans),
			"application/json":       []byte(`{"resourceSpans":[{"scopeSpans":[{"spans":[{}` + strings.Repeat(",{}", spans) + `]}]}]}`),
		} {
			packed := string(gzipOf(t, body))
			for _, address := range []string{s.intake, s.otlpHTTP} {
				got, _ := answerTo(t, http.MethodPost, "http://"+address+"/v1/traces", packed,
					http.Header{"Content-Type": {contentType}, "Content-Encoding": {"gzip"}})
				assert.Equal(t, http.StatusRequestEntityTooLarge, got, contentType)
			}
		}
		for _, address := range []string{s.intake, s.otlpGRPC} {
			connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
			require.NoError(t, err)
			for _, count := range []int{spans, spans / 2} { // the half is within gRPC's 4 MiB
				var message emptypb.Empty
				message.ProtoReflect().SetUnknown(emptySpans(count))
				err = connection.Invoke(t.Context(), "/opentelemetry.proto.collector.trace.v1.TraceService/Export", &message, &emptypb.Empty{},
					grpc.UseCompressor(grpcgzip.Name))
				assert.Equal(t, codes.ResourceExhausted, status.Code(err), err)
			}
			assert.ErrorContains(t, err, "more than 100000 spans (max_request_items)")
			_, err = ptraceotlp.NewGRPCClient(connection).Export(t.Context(), otlpRequestsNamed("after").traces)
			assert.NoError(t, err)
			require.NoError(t, connection.Close())
		}
	})
	s.awaitOutput("(max_recv_msg_size_mib)")
	assert.Less(t, s.peakResidentMiB(), unheldMiB)
}

func TestIdleConnectionsPastTheLimitCostAnAgentNothing(t *testing.T) {
	s := newCappedSpanfold(t)
	s.set("receivers.elastic_intake.max_connections", "20")
	s.start()
	var oldest rawRequest
	for i := range 100 {
		idle := dialRaw(t, s.intake)
		if i == 0 {
			oldest = idle
		}
	}
	s.postEvents(wholeRequest(1))
	_, err := oldest.Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF)
}
