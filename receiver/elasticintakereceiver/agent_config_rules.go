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
	switch raw := value.GetRaw().(type) {
	case string, bool, int, int64, uint64:
		*s = Setting(fmt.Sprint(raw))
	case float64:
		*s = Setting(strconv.FormatFloat(raw, 'f', -1, 64))
	case []any:
		// Raw items may still be unresolved ${…} values.
		var items []Setting
		if err := value.Unmarshal(&items); err != nil {
			return err
		}
		texts := make([]string, len(items))
		for i, item := range items {
			texts[i] = string(item)
		}
		*s = Setting(strings.Join(texts, ","))
	default:
		return errors.New("must be text, a number, a boolean or a list of those; put anything else in quotes")
	}
	return nil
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
