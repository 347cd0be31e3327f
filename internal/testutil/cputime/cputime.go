// Package cputime lets benchmarks report CPU time, which other work on the machine disturbs less than the clock.
package cputime
