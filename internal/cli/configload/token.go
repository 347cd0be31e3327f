package configload

import (
	"context"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

const (
	// TokenVariable holds the Bearer token that the shipped configurations ask of every sender.
	TokenVariable      = "SPANFOLD_SECRET_TOKEN"
	tokenAuthenticator = "bearertokenauth/spanfold"
)

// retrieveAuth gives the auth setting of a receiver that has no secret_token of its own.
func retrieveAuth(token string) (*confmap.Retrieved, error) {
	if token == "" {
		return confmap.NewRetrieved(nil)
	}
	return confmap.NewRetrieved(map[string]any{"authenticator": tokenAuthenticator})
}

// tokenExtension adds the authenticator that retrieveAuth names. It cannot stand in
// the file, since bearertokenauth does not start without a token.
type tokenExtension struct{}

func (tokenExtension) Convert(_ context.Context, conf *confmap.Conf) error {
	token := os.Getenv(TokenVariable)
	named := slices.ContainsFunc(conf.AllKeys(), func(key string) bool {
		return strings.HasSuffix(key, "::auth::authenticator") && conf.Get(key) == tokenAuthenticator
	})
	if token == "" || !named {
		return nil
	}
	// Its other key, token, would end at the first space.
	return settings.AddExtension(conf, tokenAuthenticator, map[string]any{"tokens": []any{token}})
}
