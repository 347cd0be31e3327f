package chart

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

const (
	// maxMapCalls is how many edges a map has at most.
	maxMapCalls = 40

	mapNodeWidth, mapNodeHeight = 170, 38
	mapColumn, mapRow           = 390, 56
	mapLabelRunes               = 22
)

// CallMap is who calls whom, with callers to the left of their callees.
type CallMap struct {
	Width, Height int
	Nodes         []*Node
	Edges         []Edge
	// Cut tells that further calls were left out.
	Cut bool
}

// Node is a service, a database, a queue or a host.
type Node struct {
	Name, Label, Kind, URL string
	X, Y                   int
	column                 int
	callees                []*Node
	// caller is whose node it is, unless it is a service. callers counts the edges to it.
	caller  string
	callers int
	// visiting is set while place is below it, and ends cycles.
	visiting bool
}

// Edge is the calls from one node to another.
type Edge struct {
	Path, Tip, URL string
	Failed         bool
	// Label has the figures, and ends at X and Y.
	Label string
	X, Y  int
}

// MapCalls lays out the first of some calls. serviceURL gives the address of a service's page, and callsURL that of its calls.
func MapCalls(calls []storage.CallGroup, serviceURL, callsURL func(service string) string) CallMap {
	m := CallMap{Cut: len(calls) > maxMapCalls}
	calls = calls[:min(len(calls), maxMapCalls)]
	// A database, queue or host is drawn once for each caller, since the edges to a shared one would cross the whole map.
	node := func(kind, name, caller string) *Node {
		if kind == "service" {
			caller = ""
		}
		if i := slices.IndexFunc(m.Nodes, func(n *Node) bool { return n.Kind == kind && n.Name == name && n.caller == caller }); i >= 0 {
			return m.Nodes[i]
		}
		n := &Node{Name: name, Label: cmp.Or(name, "(no name)"), Kind: kind, caller: caller, column: -1}
		if runes := []rune(name); len(runes) > mapLabelRunes {
			n.Label = string(runes[:mapLabelRunes-1]) + "…"
		}
		if kind == "service" && name != "" {
			n.URL = serviceURL(name)
		}
		m.Nodes = append(m.Nodes, n)
		return n
	}
	for _, call := range calls {
		from, to := node("service", call.Caller, ""), node(call.Kind(), call.Callee, call.Caller)
		if from != to {
			from.callees = append(from.callees, to)
			to.callers++
		}
	}
	m.place()
	for _, call := range calls {
		from, to := node("service", call.Caller, ""), node(call.Kind(), call.Callee, call.Caller)
		m.addEdge(from, to, call, callsURL(call.Caller))
	}
	return m
}

// addEdge bends the line right after its caller, and writes the figures on the straight part before the callee.
func (m *CallMap) addEdge(from, to *Node, call storage.CallGroup, url string) {
	const bend, lineHeight = 44, 13
	x, y, endY := from.X+mapNodeWidth, from.Y+mapNodeHeight/2, to.Y+mapNodeHeight/2
	edge := Edge{
		Path: fmt.Sprintf("M%d %dC%d %[2]d %[3]d %[4]d %[5]d %[4]dH%[6]d", x, y, x+bend/2, endY, x+bend, to.X-2),
		URL:  url, Failed: call.Failed > 0, X: to.X - 12, Y: endY - 5,
		Label: format.Weighted(call.Count) + " × " + format.Millis(call.TotalMS/call.Count),
		Tip:   fmt.Sprintf("%s → %s\n%s calls, %s failed", call.Caller, call.Callee, format.Weighted(call.Count), format.Weighted(call.Failed)),
	}
	if to.column > from.column+1 { // the line passes the nodes in between in the gap below their row
		gap, last := to.Y+(mapNodeHeight+mapRow)/2, to.X-mapColumn+mapNodeWidth
		edge.Path = fmt.Sprintf("M%d %dC%d %[2]d %[3]d %[4]d %[5]d %[4]dH%[6]dC%[7]d %[4]d %[7]d %[8]d %[9]d %[8]dH%[10]d",
			x, y, x+bend/2, gap, x+bend, last, last+bend/2, endY, last+bend, to.X-2)
		m.Height = max(m.Height, gap+1)
	}
	if to.X <= from.X { // a service that calls itself, or a cycle: the line goes back below the nodes
		below := from.Y + mapNodeHeight
		edge.Path = fmt.Sprintf("M%d %dC%[1]d %[3]d %[4]d %[3]d %[4]d %[5]d", from.X+30, below, max(from.Y, to.Y)+mapRow+2, to.X+10, to.Y+mapNodeHeight+2)
		edge.X, edge.Y = x, below+lineHeight
	}
	// Several callers of one callee write one below the other.
	for slices.ContainsFunc(m.Edges, func(e Edge) bool { return e.X == edge.X && max(e.Y-edge.Y, edge.Y-e.Y) < lineHeight }) {
		edge.Y += lineHeight + 5
	}
	if to.callers > 1 {
		edge.Label = format.Cut(from.Label, 12) + ": " + edge.Label
	}
	if edge.Failed {
		edge.Label += ", " + format.Weighted(call.Failed) + " failed"
	}
	m.Height = max(m.Height, edge.Y+2*lineHeight)
	m.Edges = append(m.Edges, edge)
}

// place puts each node in a column to the right of all its callers, as far as cycles allow. It
// starts at the services that nobody calls, and goes on with those that only a cycle leads to.
func (m *CallMap) place() {
	var order []*Node
	var visit func(n *Node, column int)
	visit = func(n *Node, column int) {
		if n.visiting || n.column >= column {
			return
		}
		if n.column < 0 {
			order = append(order, n)
		}
		n.column, n.visiting = column, true
		for _, callee := range n.callees {
			visit(callee, column+1)
		}
		n.visiting = false
	}
	for _, called := range []bool{false, true} {
		for _, n := range m.Nodes {
			if (n.callers > 0) == called {
				visit(n, 0)
			}
		}
	}
	// No node stands above its first caller, which keeps unrelated parts of the map apart.
	free, least := map[int]int{}, map[*Node]int{}
	bottom := 0
	for _, n := range order {
		row := max(free[n.column], least[n])
		if n.column == 0 && slices.ContainsFunc(n.callees, func(callee *Node) bool { return callee.X == 0 }) {
			row = bottom // it has callees of its own to place
		}
		bottom = max(bottom, row+1)
		free[n.column] = row + 1 + n.callers/3 // the figures of three callers fill a row
		for _, callee := range n.callees {
			if _, ok := least[callee]; !ok {
				least[callee] = row
			}
		}
		n.X, n.Y = 1+n.column*mapColumn, 1+row*mapRow
		m.Width, m.Height = max(m.Width, n.X+mapNodeWidth+30), max(m.Height, n.Y+mapNodeHeight+1)
	}
}
