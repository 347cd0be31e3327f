package apptelemetryreceiver

import (
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/model/recordinglevel"
)

// RecordingConfig holds the permanent levels and the recording sessions.
type RecordingConfig struct {
	// Level is the permanent level of an application for which no rule sets one.
	Level Level `mapstructure:"level"`
	// ContextPropagationOnly tells applications to pass contexts on and send nothing.
	ContextPropagationOnly bool `mapstructure:"context_propagation_only"`
	// Applications overrule the two settings above.
	Applications []ApplicationRule `mapstructure:"applications"`
	// Sessions raise the level for one filter value each, for a time.
	Sessions []Session `mapstructure:"sessions"`

	_ struct{}
}

// Application selects applications by their registration. An empty field matches every value.
type Application struct {
	Name     Text `mapstructure:"name"`
	ID       Text `mapstructure:"id"`
	TierName Text `mapstructure:"tier_name"`
	TierID   Text `mapstructure:"tier_id"`

	_ struct{}
}

func (a Application) pattern() apppackage.Application {
	return apppackage.Application{Name: string(a.Name), ID: string(a.ID), TierName: string(a.TierName), TierID: string(a.TierID)}
}

// ApplicationRule has the permanent settings of some applications. Of the rules
// that match and have a setting, the one that names most fields decides.
type ApplicationRule struct {
	Application            Application `mapstructure:",squash"`
	Level                  Level       `mapstructure:"level"`
	ContextPropagationOnly *bool       `mapstructure:"context_propagation_only"`

	_ struct{}
}

// Session is a recording session.
type Session struct {
	// ID marks the contexts that the session records.
	ID          Text        `mapstructure:"id"`
	Application Application `mapstructure:"application"`
	// Filter is the filter value of the contexts to record.
	Filter Text      `mapstructure:"filter"`
	Level  Level     `mapstructure:"level"`
	Until  time.Time `mapstructure:"until"`

	_ struct{}
}

// Level is "log", "normal", "detail" or "debug" in any case, or a number from 0 to 255.
type Level string

func (l Level) number() (uint8, error) {
	number, ok := recordinglevel.Parse(string(l))
	if !ok {
		return 0, fmt.Errorf("level must be %s, not %q", recordinglevel.Choices, string(l))
	}
	return number, nil
}

// UnmarshalScalar takes a name or a number.
func (l *Level) UnmarshalScalar(value confmap.ScalarValue) error {
	return (*Text)(l).UnmarshalScalar(value)
}

// Text is a string that may be written as a whole number, as ids and filter values often are.
type Text string

// UnmarshalScalar takes a string or a whole number.
func (t *Text) UnmarshalScalar(value confmap.ScalarValue) error {
	switch raw := value.GetRaw().(type) {
	case nil:
	case string, int, int64, uint64:
		*t = Text(fmt.Sprint(raw))
	default:
		return fmt.Errorf("%v is neither text nor a whole number; put it in quotes", raw)
	}
	return nil
}

func (c *RecordingConfig) validate() error {
	var errs []error
	add := func(place string, err error) {
		if err != nil {
			errs = append(errs, fmt.Errorf("recording%s: %w", place, err))
		}
	}
	_, err := c.Level.number()
	add("", err)

	patterns := map[Application]bool{}
	for i, rule := range c.Applications {
		place := fmt.Sprintf("::applications::%d", i)
		add(place, rule.validate())
		if patterns[rule.Application] {
			add(place, fmt.Errorf("an earlier rule is also for %s", rule.Application.pattern()))
		}
		patterns[rule.Application] = true
	}
	ids := map[Text]bool{}
	for i, session := range c.Sessions {
		place := fmt.Sprintf("::sessions::%d", i)
		add(place, session.validate())
		if ids[session.ID] {
			add(place, fmt.Errorf("an earlier session also has the id %q", session.ID))
		}
		ids[session.ID] = true
	}
	return errors.Join(errs...)
}

func (r ApplicationRule) validate() error {
	switch {
	case r.Application == Application{}:
		return errors.New("a rule needs at least one of name, id, tier_name and tier_id")
	case r.Level != "":
		_, err := r.Level.number()
		return err
	case r.ContextPropagationOnly == nil:
		return errors.New("a rule needs level or context_propagation_only")
	}
	return nil
}

func (s Session) validate() error {
	switch {
	case s.ID == "":
		return errors.New("id must be set")
	case s.Filter == "":
		return errors.New("filter must be set, to the filter value of the contexts to record")
	case s.Until.IsZero():
		return errors.New("until must be set, to a time such as 2030-01-31T18:00:00Z")
	}
	_, err := s.Level.number()
	return err
}
