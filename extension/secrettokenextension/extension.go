package secrettokenextension

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensionauth"

	"github.com/spanfold/spanfold/extension/secrettokenextension/internal/metadata"
)

var (
	errNoToken    = errors.New("this port asks for a token: send the header Authorization: Bearer <token>")
	errWrongToken = errors.New("the token is not the one that this port asks for")
)

// NewFactory returns the factory of the secret_token extension.
func NewFactory() extension.Factory {
	return extension.NewFactory(metadata.Type,
		func() component.Config { return &Config{} },
		func(_ context.Context, _ extension.Settings, cfg component.Config) (extension.Extension, error) {
			token := cfg.(*Config).Token
			return &authenticator{open: token == "", digest: sha256.Sum256([]byte(token))}, nil
		}, metadata.ExtensionStability)
}

type authenticator struct {
	component.StartFunc
	component.ShutdownFunc
	open bool
	// digest stands for the token, so that the time of a comparison does not tell its length.
	digest [sha256.Size]byte
}

var _ extensionauth.Server = (*authenticator)(nil)

func (a *authenticator) Authenticate(ctx context.Context, headers map[string][]string) (context.Context, error) {
	if a.open {
		return ctx, nil
	}
	values := headers["Authorization"]
	if len(values) == 0 {
		values = headers["authorization"] // as gRPC spells it
	}
	if len(values) == 0 {
		return ctx, errNoToken
	}
	scheme, token, _ := strings.Cut(values[0], " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ctx, errNoToken
	}
	digest := sha256.Sum256([]byte(token))
	if subtle.ConstantTimeCompare(digest[:], a.digest[:]) != 1 {
		return ctx, errWrongToken
	}
	return ctx, nil
}
