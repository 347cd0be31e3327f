package explain

import (
	"cmp"
	"slices"
)

const (
	maxFindings = 10
	// maxAliases bounds the other names of a finding.
	maxAliases = 8

	// A finding's shares differ by at least minDifference, and its odds by the factor minOddsRatio.
	minDifference, minOddsRatio = 0.05, 1.5
	// Two traits are one finding if they disagree on at most this share of the requests that they set apart.
	maxDisagreement = 0.1
	// A plainer name is preferred if its difference is at most this much smaller.
	plainnessAllowance = 0.02
	// ownEffectLevel is the chance up to which a trait has an effect beside that of a stronger one.
	ownEffectLevel = 0.001
)

// Finding is a trait that the selected requests have more often than chance explains.
type Finding struct {
	Trait
	// Selected and Baseline are the weighted shares of the requests that have it, from 0 to 1.
	Selected, Baseline float64
	// SelectedCount and BaselineCount are the compared requests that have it.
	SelectedCount, BaselineCount int
	// Aliases are other traits that pick the same requests, or nearly so.
	Aliases []Trait
}

func (f Finding) difference() float64 { return f.Selected - f.Baseline }

func (f Finding) isLarge() bool {
	return f.difference() >= minDifference && f.Selected*(1-f.Baseline) >= minOddsRatio*f.Baseline*(1-f.Selected)
}

// comparison is the compared requests, the selected ones first.
type comparison struct {
	requests                       []request
	selected                       int
	selectedWeight, baselineWeight float64
}

// tested is a significant candidate.
type tested struct {
	Finding
	members []int
}

// cluster is traits that pick nearly the same requests, the strongest first. has tells which requests that one picks.
type cluster struct {
	traits []tested
	has    []bool
}

func newComparison(requests []request, selected int) comparison {
	c := comparison{requests: requests, selected: selected}
	for place, r := range requests {
		if place < selected {
			c.selectedWeight += r.Weight
		} else {
			c.baselineWeight += r.Weight
		}
	}
	return c
}

func (c comparison) findings(candidates []candidate) []Finding {
	var clusters []*cluster
	for _, next := range c.significant(candidates) {
		same := slices.IndexFunc(clusters, func(earlier *cluster) bool { return c.picksTheSame(earlier, next) })
		switch {
		case same >= 0:
			clusters[same].traits = append(clusters[same].traits, next)
		case len(clusters) == maxFindings:
		case slices.ContainsFunc(clusters, func(earlier *cluster) bool { return c.accountsFor(earlier, next) }):
		default:
			has := make([]bool, len(c.requests))
			for _, place := range next.members {
				has[place] = true
			}
			clusters = append(clusters, &cluster{traits: []tested{next}, has: has})
		}
	}
	findings := make([]Finding, len(clusters))
	for i, cluster := range clusters {
		findings[i] = cluster.finding()
	}
	slices.SortStableFunc(findings, func(a, b Finding) int { return cmp.Compare(b.difference(), a.difference()) })
	return findings
}

// significant returns the candidates whose effect is large and no accident, the strongest first.
func (c comparison) significant(candidates []candidate) (passed []tested) {
	findings, tables := make([]Finding, len(candidates)), make([]counts, len(candidates))
	for i, candidate := range candidates {
		findings[i] = c.measure(candidate)
		tables[i] = counts{
			selected: c.selected, baseline: len(c.requests) - c.selected,
			selectedWith: findings[i].SelectedCount, baselineWith: findings[i].BaselineCount,
		}
	}
	level := significanceLevel(tables)
	for i, finding := range findings {
		if finding.isLarge() && tables[i].chance() <= level {
			passed = append(passed, tested{Finding: finding, members: candidates[i].members})
		}
	}
	slices.SortStableFunc(passed, func(a, b tested) int { return cmp.Compare(b.difference(), a.difference()) })
	return passed
}

func (c comparison) measure(candidate candidate) Finding {
	f := Finding{Trait: candidate.Trait}
	for _, place := range candidate.members {
		if place < c.selected {
			f.SelectedCount++
			f.Selected += c.requests[place].Weight
		} else {
			f.BaselineCount++
			f.Baseline += c.requests[place].Weight
		}
	}
	f.Selected = min(1, f.Selected/c.selectedWeight)
	f.Baseline = min(1, f.Baseline/c.baselineWeight)
	return f
}

func (c comparison) picksTheSame(earlier *cluster, next tested) bool {
	size, shared := len(earlier.traits[0].members), 0
	for _, place := range next.members {
		if earlier.has[place] {
			shared++
		}
	}
	disagreement := size + len(next.members) - 2*shared
	return float64(disagreement) <= maxDisagreement*float64(min(size, len(c.requests)-size))
}

// accountsFor reports whether a trait stands out only because it goes with a stronger one, as the plan
// of a slow tenant does. Then it has no effect among the requests with the stronger trait, nor among those without.
func (c comparison) accountsFor(earlier *cluster, next tested) bool {
	stronger := earlier.traits[0]
	if stronger.isThreshold() && next.Key == stronger.Key && (next.Operator == stronger.Operator || !next.isThreshold()) {
		return true // one threshold says all about a number
	}
	inside := counts{selected: stronger.SelectedCount, baseline: stronger.BaselineCount}
	for _, place := range next.members {
		switch {
		case !earlier.has[place]:
		case place < c.selected:
			inside.selectedWith++
		default:
			inside.baselineWith++
		}
	}
	outside := counts{
		selected: c.selected - inside.selected, baseline: len(c.requests) - c.selected - inside.baseline,
		selectedWith: next.SelectedCount - inside.selectedWith, baselineWith: next.BaselineCount - inside.baselineWith,
	}
	return inside.chance() > ownEffectLevel && outside.chance() > ownEffectLevel
}

// finding names the cluster by its plainest trait, and lists each other key once.
func (c *cluster) finding() Finding {
	least := c.traits[0].difference() - plainnessAllowance
	traits := slices.Clone(c.traits)
	slices.SortStableFunc(traits, func(a, b tested) int { return comparePlainness(a.Trait, b.Trait) })
	finding := traits[slices.IndexFunc(traits, func(t tested) bool { return t.difference() >= least })].Finding
	named := map[string]bool{finding.Key: true}
	for _, other := range traits {
		if !named[other.Key] && len(finding.Aliases) < maxAliases {
			named[other.Key] = true
			finding.Aliases = append(finding.Aliases, other.Trait)
		}
	}
	return finding
}
