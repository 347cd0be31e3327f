package otlp

import (
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	grpcstatus "google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
)

const (
	protobufType = "application/x-protobuf"
	jsonType     = "application/json"
)

// httpTransport is OTLP/HTTP.
type httpTransport struct {
	// compressions narrows those of the guard, unless it is empty.
	compressions []string
}

func (httpTransport) format(r *http.Request) (otlpguard.Format, bool) {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // empty if it is invalid
	if mediaType == jsonType {
		return otlpguard.JSON, true
	}
	return otlpguard.Protobuf, mediaType == protobufType || mediaType == "application/protobuf"
}

func (t httpTransport) unwrap(r *http.Request, body []byte, memory *otlpguard.Reservation) ([]byte, error) {
	compression := r.Header.Get("Content-Encoding")
	if compression == "identity" {
		compression = ""
	}
	if len(t.compressions) > 0 && !slices.Contains(t.compressions, compression) {
		return nil, fmt.Errorf("%w: %.40q is none of %q (compression_algorithms)", otlpguard.ErrCompression, compression, t.compressions)
	}
	return memory.Decompress(compression, body)
}

func (httpTransport) writeResponse(w http.ResponseWriter, format otlpguard.Format, message []byte) {
	writeBody(w, http.StatusOK, format, message)
}

// writeError answers with a google.rpc.Status, in protobuf if the request was, and else in JSON.
func (t httpTransport) writeError(w http.ResponseWriter, r *http.Request, message string, status int) {
	format, known := t.format(r)
	marshal := proto.Marshal
	if format == otlpguard.JSON || !known {
		format, marshal = otlpguard.JSON, protojson.Marshal
	}
	// Only invalid UTF-8 could make this fail.
	body, _ := marshal(grpcstatus.New(codeOf(status), strings.ToValidUTF8(message, "\ufffd")).Proto())
	writeBody(w, status, format, body)
}

func writeBody(w http.ResponseWriter, status int, format otlpguard.Format, body []byte) {
	contentType := protobufType
	if format == otlpguard.JSON {
		contentType = jsonType
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the client has gone
}
