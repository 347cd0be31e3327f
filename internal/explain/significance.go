package explain

import (
	"math"
	"slices"
)

// falseAlarms is the greatest chance that an explanation of pure noise has a finding.
const falseAlarms = 0.02

// counts is a contingency table: of so many selected and baseline requests, so many have a trait.
type counts struct {
	selected, baseline         int
	selectedWith, baselineWith int
}

// chance is Fisher's exact test, one-sided: how likely it is that at least that many selected
// requests have the trait if it has nothing to do with the selection.
func (c counts) chance() float64 {
	with, all := c.selectedWith+c.baselineWith, c.selected+c.baseline
	// At or below the expected count nothing is significant, and the sum's first term might underflow.
	if c.selectedWith*all <= with*c.selected {
		return 1
	}
	term := math.Exp(logChoose(c.selected, c.selectedWith) + logChoose(c.baseline, c.baselineWith) - logChoose(all, with))
	sum := term
	for k := c.selectedWith; k < min(with, c.selected) && term > sum*1e-12; k++ {
		term *= float64(c.selected-k) * float64(with-k) / (float64(k+1) * float64(c.baseline-with+k+1))
		sum += term
	}
	return min(sum, 1)
}

// leastChance is the chance of the most lopsided table with the same totals.
func (c counts) leastChance() float64 {
	with := c.selectedWith + c.baselineWith
	c.selectedWith = min(with, c.selected)
	c.baselineWith = with - c.selectedWith
	return c.chance()
}

func logChoose(n, k int) float64 { return logFactorial(n) - logFactorial(k) - logFactorial(n-k) }

func logFactorial(n int) float64 {
	value, _ := math.Lgamma(float64(n + 1))
	return value
}

// significanceLevel returns the chance up to which one of these tests is significant. It is Bonferroni's
// correction as Tarone sharpened it: a trait that is too rare ever to be significant does not count as a try.
func significanceLevel(tables []counts) float64 {
	least := make([]float64, len(tables))
	for i, table := range tables {
		least[i] = table.leastChance()
	}
	slices.Sort(least)
	tries := 1
	for tries < len(least) && least[tries] <= falseAlarms/float64(tries) {
		tries++
	}
	return falseAlarms / float64(tries)
}
