package secrettokenextension

import (
	"errors"
	"strings"
	"unicode"

	"go.opentelemetry.io/collector/config/configopaque"
)

// Config configures the secret_token extension.
type Config struct {
	// Token must come with every request, as "Authorization: Bearer <token>". If it is empty, every request is let in.
	Token configopaque.String `mapstructure:"token"`

	_ struct{} // prevents unkeyed literals
}

// Validate refuses a token that no client could send.
func (c *Config) Validate() error {
	token := string(c.Token)
	if token != strings.TrimSpace(token) || strings.ContainsFunc(token, unicode.IsControl) {
		return errors.New("token starts or ends with a space, or has a line break or control character, which a header cannot carry")
	}
	return nil
}
