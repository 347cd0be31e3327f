package elasticintakereceiver

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

// AgentConfigRule gives settings to the agents of some services.
type AgentConfigRule struct {
	// Service selects the agents. What it leaves empty matches all.
	Service Service `mapstructure:"service"`
	// Settings are by the names that agents know, such as transaction_sample_rate.
	Settings map[string]Setting `mapstructure:"settings"`

	_ struct{}
}

// Service is how an agent names itself when it asks for its settings.
type Service struct {
	Name        string `mapstructure:"name" json:"name"`
	Environment string `mapstructure:"environment" json:"environment"`

	_ struct{}
}

// Setting is a value as agents take it, which is always text.
type Setting string

// UnmarshalScalar takes text, a number, a boolean, or a list of those.
func (s *Setting) UnmarshalScalar(value confmap.ScalarValue) error {
	text, err := settingText(value.GetRaw())
	*s = Setting(text)
	return err
}

func settingText(raw any) (string, error) {
	switch raw := raw.(type) {
	case string, bool, int, int64, uint64:
		return fmt.Sprint(raw), nil
	case float64:
		return strconv.FormatFloat(raw, 'f', -1, 64), nil
	case []any:
		texts, errs := make([]string, len(raw)), make([]error, len(raw))
		for i, item := range raw {
			texts[i], errs[i] = settingText(item)
		}
		return strings.Join(texts, ","), errors.Join(errs...)
	}
	return "", errors.New("must be text, a number, a boolean or a list of those")
}

func validateAgentConfig(rules []AgentConfigRule) error {
	var errs []error
	first := map[Service]int{}
	for i, rule := range rules {
		if earlier, seen := first[rule.Service]; seen {
			errs = append(errs, fmt.Errorf("agent_config[%d] is for the same service and environment as agent_config[%d]", i, earlier))
		} else {
			first[rule.Service] = i
		}
	}
	return errors.Join(errs...)
}
