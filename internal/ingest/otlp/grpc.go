package otlp

import (
	"encoding/binary"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
)

const (
	grpcType = "application/grpc"
	// grpcPrefixSize is that of a compression flag and a 32-bit length, which come before each message.
	grpcPrefixSize = 5
)

// grpcTransport is OTLP/gRPC, whose calls are all unary: an HTTP/2 POST with one message each way, and the
// status in a trailer. grpc-go's Server.ServeHTTP is not used, because it would read and decompress a
// message before the guard could reserve memory for it.
type grpcTransport struct{}

func (grpcTransport) format(r *http.Request) (otlpguard.Format, bool) {
	contentType, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return otlpguard.Protobuf, contentType == grpcType || contentType == grpcType+"+proto"
}

func (grpcTransport) unwrap(r *http.Request, body []byte, memory *otlpguard.Reservation) ([]byte, error) {
	if len(body) < grpcPrefixSize || int64(binary.BigEndian.Uint32(body[1:])) != int64(len(body)-grpcPrefixSize) {
		return nil, fmt.Errorf("%w: the body must be one whole gRPC message", otlpguard.ErrMalformed)
	}
	compressed, message := body[0] != 0, body[grpcPrefixSize:]
	if !compressed {
		return message, nil
	}
	return memory.Decompress(r.Header.Get("Grpc-Encoding"), message)
}

func (grpcTransport) writeResponse(w http.ResponseWriter, _ otlpguard.Format, message []byte) {
	w.Header().Set("Content-Type", grpcType)
	w.Header().Set("Trailer", "Grpc-Status")
	prefix := binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message)))
	_, _ = w.Write(append(prefix, message...)) // fails only if the client has gone
	w.Header().Set("Grpc-Status", strconv.Itoa(int(codes.OK)))
}

func (t grpcTransport) writeError(w http.ResponseWriter, r *http.Request, message string, status int) {
	if _, isGRPC := t.format(r); !isGRPC || r.ProtoMajor != 2 {
		// Any other client would take gRPC's HTTP status, which is always 200, for success.
		httpTransport{}.writeError(w, r, message, status)
		return
	}
	w.Header().Set("Content-Type", grpcType)
	w.Header().Set("Grpc-Accept-Encoding", otlpguard.Compressions)
	w.Header().Set("Trailer", "Grpc-Status, Grpc-Message")
	w.WriteHeader(http.StatusOK)
	w.Header().Set("Grpc-Status", strconv.Itoa(int(codeOf(status))))
	w.Header().Set("Grpc-Message", url.PathEscape(message))
}

// codeOf returns the gRPC code for an HTTP status. OTLP clients send again after Unavailable and
// DeadlineExceeded, but after ResourceExhausted only if the server names a delay, which this one does not.
func codeOf(status int) codes.Code {
	switch status {
	case http.StatusBadRequest:
		return codes.InvalidArgument
	case http.StatusUnauthorized:
		return codes.Unauthenticated
	case http.StatusForbidden:
		return codes.PermissionDenied
	case http.StatusRequestTimeout:
		return codes.DeadlineExceeded
	case http.StatusRequestEntityTooLarge:
		return codes.ResourceExhausted
	case http.StatusUnsupportedMediaType:
		return codes.Unimplemented
	case http.StatusServiceUnavailable:
		return codes.Unavailable
	}
	return codes.Internal
}
