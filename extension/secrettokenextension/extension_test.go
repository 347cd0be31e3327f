package secrettokenextension

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/extension/extensionauth"
	"go.opentelemetry.io/collector/extension/extensiontest"
)

func TestWhoIsLetIn(t *testing.T) {
	for _, c := range []struct {
		token, header, value string
		want                 error
	}{
		{"", "Accept", "*/*", nil},
		{"", "Authorization", "Bearer anything", nil},
		{"two words", "Authorization", "Bearer two words", nil},
		{"two words", "authorization", "bearer two words", nil},
		{"two words", "Authorization", "Bearer two", errWrongToken},
		{"two words", "Authorization", "Bearer", errWrongToken},
		{"two words", "Authorization", "Basic two words", errNoToken},
		{"two words", "Accept", "*/*", errNoToken},
	} {
		created, err := NewFactory().Create(t.Context(), extensiontest.NewNopSettings(typ), &Config{Token: configopaque.String(c.token)})
		require.NoError(t, err)
		_, err = created.(extensionauth.Server).Authenticate(t.Context(), map[string][]string{c.header: {c.value}})
		assert.Equal(t, c.want, err, "%+v", c)
	}
}

func TestATokenThatNoHeaderCanCarryIsRefused(t *testing.T) {
	for _, token := range []configopaque.String{" ", "a ", "a\nb"} {
		assert.Error(t, (&Config{Token: token}).Validate(), "%q", string(token))
	}
}
