package configload

import (
	"context"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

// TokenVariable holds the Bearer token that the shipped configurations ask of every sender.
const TokenVariable = "SPANFOLD_SECRET_TOKEN"

const (
	// shippedAuthenticator guards OTLP in the shipped configurations.
	shippedAuthenticator = "secret_token"
	// releasedAuthenticator guards it in those of the first release, which do not define it.
	releasedAuthenticator = "bearertokenauth/spanfold"
)

// retrieveAuth gives the value of `auth: ${env:SPANFOLD_SECRET_TOKEN:-null}`, which is
// how the first release's configurations guard OTLP.
func retrieveAuth(token string) (*confmap.Retrieved, error) {
	if token == "" {
		return confmap.NewRetrieved(nil)
	}
	return confmap.NewRetrieved(map[string]any{"authenticator": releasedAuthenticator})
}

// tokenExtension starts the token's authenticator where a receiver names it and service.extensions
// does not. That is so in the first release's configurations, and after a flag that was
// written for them, such as --set 'service.extensions=[viewer, pprof]'.
type tokenExtension struct{}

func (tokenExtension) Convert(_ context.Context, conf *confmap.Conf) error {
	if usesAuthenticator(conf, shippedAuthenticator) && conf.IsSet("extensions::"+shippedAuthenticator) {
		err := settings.AddExtension(conf, shippedAuthenticator, map[string]any{})
		if err != nil {
			return err
		}
	}
	token := os.Getenv(TokenVariable)
	if token == "" || !usesAuthenticator(conf, releasedAuthenticator) {
		return nil
	}
	// The key is tokens, since bearertokenauth cuts the value of token at its first space.
	return settings.AddExtension(conf, releasedAuthenticator, map[string]any{"tokens": []any{token}})
}

func usesAuthenticator(conf *confmap.Conf, id string) bool {
	return slices.ContainsFunc(conf.AllKeys(), func(key string) bool {
		return strings.HasSuffix(key, "::auth::authenticator") && conf.Get(key) == id
	})
}
