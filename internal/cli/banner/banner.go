// Package banner prints what a user needs once the collector has started: where to send
// data, where it goes, and which ports are open to anyone.
package banner

import (
	"fmt"
	"io"
	"os"
	"strings"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

// WarnOfOpenPorts logs each port that other machines can write to without a token.
func WarnOfOpenPorts(logger *zap.Logger, config settings.Section) {
	for _, port := range openPorts(config) {
		logger.Warn("Listening beyond loopback with no token or authenticator: whoever reaches the port can write. "+
			"Set "+configload.TokenVariable+" for the default configuration, or the receiver's secret_token or auth",
			zap.String("receiver", port.receiver), zap.String("endpoint", port.endpoint))
	}
}

// Print describes a configuration that has started, and names the SPANFOLD_ variables that it did not read.
func Print(out io.Writer, config settings.Section, read configload.Variables) {
	text := summarize(config)
	if ignored := read.Unread(os.Environ()); len(ignored) > 0 {
		text += fmt.Sprintf(summaryLine, "Ignored variables", strings.Join(ignored, ", ")+" (this configuration does not read them)")
	}
	_, _ = fmt.Fprintf(out, "Spanfold is ready.\n%s", text) // a closed stderr is no reason to stop
}
