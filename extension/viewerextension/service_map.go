package viewerextension

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// maxMapCalls is the most frequent calls that a map has.
	maxMapCalls = 40

	mapNodeWidth, mapNodeHeight = 190, 38
	mapColumn, mapRow           = 260, 50
	mapLabelRunes               = 25
)

// callMap is who calls whom, with callers to the left of their callees.
type callMap struct {
	Width, Height int
	Nodes         []*mapNode
	Edges         []mapEdge
	Cut           bool
}

type mapNode struct {
	Name, Label, Kind, URL string
	X, Y                   int
	column                 int
	callees                []*mapNode
	called, open           bool
}

type mapEdge struct {
	Path, Tip string
	Failed    bool
}

func drawCalls(calls []*storage.Call, link func(service string) pageURL) callMap {
	m := callMap{Cut: len(calls) > maxMapCalls}
	calls = calls[:min(len(calls), maxMapCalls)]
	node := func(kind, name string) *mapNode {
		if i := slices.IndexFunc(m.Nodes, func(n *mapNode) bool { return n.Kind == kind && n.Name == name }); i >= 0 {
			return m.Nodes[i]
		}
		n := &mapNode{Name: name, Label: cmp.Or(name, "(no name)"), Kind: kind, column: -1}
		if runes := []rune(name); len(runes) > mapLabelRunes {
			n.Label = string(runes[:mapLabelRunes-1]) + "…"
		}
		if kind == "service" && name != "" {
			n.URL = link(name).String()
		}
		m.Nodes = append(m.Nodes, n)
		return n
	}
	for _, call := range calls {
		if from, to := node("service", call.Caller), node(call.Kind, call.Callee); from != to {
			from.callees, to.called = append(from.callees, to), true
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
		m.Edges = append(m.Edges, mapEdge{path, fmt.Sprintf("%s → %s\n%d calls, %d failed", call.Caller, call.Callee, call.Count, call.Failed), call.Failed > 0})
	}
	return m
}

// place starts at the services that nobody calls, and then at what only cycles lead to.
func (m *callMap) place() {
	var order []*mapNode
	var visit func(n *mapNode, column int)
	visit = func(n *mapNode, column int) {
		if n.open || n.column >= column {
			return
		}
		if n.column < 0 {
			order = append(order, n)
		}
		n.column, n.open = column, true
		for _, callee := range n.callees {
			visit(callee, column+1)
		}
		n.open = false
	}
	for _, called := range []bool{false, true} {
		for _, n := range m.Nodes {
			if n.called == called {
				visit(n, 0)
			}
		}
	}
	// No node stands above its first caller, which keeps unrelated parts of the map apart.
	free, least := map[int]int{}, map[*mapNode]int{}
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
