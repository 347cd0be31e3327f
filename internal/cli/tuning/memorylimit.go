package tuning

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strconv"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

const (
	// minMemoryLimit is what the runtime needs at rest. Under it, it would do nothing but collect.
	minMemoryLimit = 32 << 20
	// containerPercentage leaves the rest to the program's code and to SQLite, which Go does not count.
	containerPercentage = 80
)

// setMemoryLimit makes the runtime collect garbage before memory_limiter, which counts
// garbage too, would refuse data, and before a container's limit is reached.
// It does nothing if GOMEMLIMIT is set.
func setMemoryLimit(config settings.Section) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	// Each is 0 where it is unknown or there is no limit.
	container, _ := memlimit.FromCgroup()
	machine, _ := memlimit.FromSystem()
	debug.SetMemoryLimit(memoryLimitFor(config, container, machine))
}

func memoryLimitFor(config settings.Section, container, machine uint64) int64 {
	limit, total := float64(math.MaxInt64/2), float64(machine)
	if container > 0 {
		total = float64(container)
		limit = min(limit, total*containerPercentage/100)
	}
	for _, processor := range config.InUse("processors") {
		if processor.Type != "memory_limiter" {
			continue
		}
		if soft := softLimit(processor.Section, total); soft > 0 {
			limit = min(limit, soft)
		}
	}
	return int64(max(limit, minMemoryLimit))
}

// softLimit is the heap at which a memory_limiter begins to refuse, by that processor's rules.
func softLimit(limiter settings.Section, total float64) float64 {
	number := func(key string) float64 {
		value, _ := strconv.ParseFloat(fmt.Sprint(limiter.Value(key)), 64) // the processor reports what is no number
		return value
	}
	limit, spike := number("limit_mib")*(1<<20), number("spike_limit_mib")*(1<<20)
	if limit == 0 {
		limit, spike = number("limit_percentage")*total/100, number("spike_limit_percentage")*total/100
	}
	if spike == 0 {
		spike = limit / 5
	}
	return limit - spike
}
