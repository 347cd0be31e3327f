package chart

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// maxMapCalls is how many calls a map has at most: the most frequent.
	maxMapCalls = 40

	mapNodeWidth, mapNodeHeight = 190, 38
	mapColumn, mapRow           = 260, 50
	mapLabelRunes               = 25
)

// CallMap is who calls whom, with callers to the left of their callees.
type CallMap struct {
	Width, Height int
	Nodes         []*Node
	Edges         []Edge
	// Cut tells that rarer calls were left out.
	Cut bool
}

// Node is a service, a database, a queue or a host.
type Node struct {
	Name, Label, Kind, URL string
	X, Y                   int
	column                 int
	callees                []*Node
	// called tells that another node calls this one. visiting is set while place is below it, and ends cycles.
	called, visiting bool
}

// Edge is the calls from one node to another.
type Edge struct {
	Path, Tip string
	Failed    bool
}

// MapCalls lays out calls that come in the order of their frequency. serviceURL gives the address of a service's page.
func MapCalls(calls []*storage.Call, serviceURL func(service string) string) CallMap {
	m := CallMap{Cut: len(calls) > maxMapCalls}
	calls = calls[:min(len(calls), maxMapCalls)]
	node := func(kind, name string) *Node {
		if i := slices.IndexFunc(m.Nodes, func(n *Node) bool { return n.Kind == kind && n.Name == name }); i >= 0 {
			return m.Nodes[i]
		}
		n := &Node{Name: name, Label: cmp.Or(name, "(no name)"), Kind: kind, column: -1}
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
		from, to := node("service", call.Caller), node(call.Kind, call.Callee)
		if from != to {
			from.callees = append(from.callees, to)
			to.called = true
		}
	}
	m.place()
	for _, call := range calls {
		from, to := node("service", call.Caller), node(call.Kind, call.Callee)
		x, y, endY := from.X+mapNodeWidth, from.Y+mapNodeHeight/2, to.Y+mapNodeHeight/2
		path := fmt.Sprintf("M%d %dC%d %[2]d %[4]d %[5]d %[6]d %[5]d", x, y, x+35, to.X-35, endY, to.X-2)
		if from == to {
			path = fmt.Sprintf("M%d %dc30 -10 30 26 2 16", x, y-8)
		}
		tip := fmt.Sprintf("%s → %s\n%d calls, %d failed", call.Caller, call.Callee, call.Count, call.Failed)
		m.Edges = append(m.Edges, Edge{Path: path, Tip: tip, Failed: call.Failed > 0})
	}
	return m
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
			if n.called == called {
				visit(n, 0)
			}
		}
	}
	// No node stands above its first caller, which keeps unrelated parts of the map apart.
	free, least := map[int]int{}, map[*Node]int{}
	for _, n := range order {
		row := max(free[n.column], least[n])
		free[n.column] = row + 1
		for _, callee := range n.callees {
			if _, ok := least[callee]; !ok {
				least[callee] = row
				if callee.column > n.column+1 {
					least[callee] = row + 1 // below the nodes that its edge passes
				}
			}
		}
		n.X, n.Y = 1+n.column*mapColumn, 1+row*mapRow
		m.Width, m.Height = max(m.Width, n.X+mapNodeWidth+30), max(m.Height, n.Y+mapNodeHeight+1)
	}
}
