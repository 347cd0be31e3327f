package intake

// An agent writes an object's members in one order. So the member that came next the last time
// is tried first, by a comparison that costs far less than reading a key and looking it up.

// position is a place among an object's members: before the first, or after one of them.
type position uint16

// positionCount is final once the tables are compiled, which is before main starts.
var positionCount position

func newPosition() position {
	positionCount++
	return positionCount - 1
}

// memberOrder has the member that last followed each position. A wrong one costs only time.
type memberOrder []*field
