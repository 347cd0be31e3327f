package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

const setUsage = "one key of the configuration, as `key=value`; may be repeated"

// checkedSet refuses a faulty --set while the flag can still be named. The Collector reads
// it later, as one more YAML file, and does not say which one is broken.
type checkedSet struct {
	pflag.Value
}

func checkSetFlags(root *cobra.Command) {
	for _, command := range append([]*cobra.Command{root}, root.Commands()...) {
		if flag := command.Flags().Lookup("set"); flag != nil {
			flag.Value, flag.DefValue = checkedSet{flag.Value}, ""
		}
	}
}

func (s checkedSet) Set(text string) error {
	key, value, found := strings.Cut(text, "=")
	value = strings.TrimSpace(value)
	switch {
	case !found || strings.TrimSpace(key) == "":
		return errors.New("write it as key=value")
	case strings.HasPrefix(value, "#"): // a token would silently be none
		return fmt.Errorf(`the value is YAML, where # starts a comment; quote it, as in --set '%s="…"'`, key)
	case yaml.Unmarshal([]byte("key: "+value), new(any)) != nil:
		return fmt.Errorf(`the value is not valid YAML; quote text, as in --set '%s="…"'`, key)
	}
	return s.Value.Set(text)
}
