package field

// An agent always writes an object's members in the same order. So the reader predicts each key: it remembers which
// member followed the current one last time, and compares that key with the input. This costs far less than
// reading the key and looking it up.

// position is a place among an object's members: before the first, or after one of them.
type position uint16

// positionCount is final once the tables are compiled, which is before main starts.
var positionCount position

func newPosition() position {
	positionCount++
	return positionCount - 1
}

// memberOrder has the member that last followed each position. A wrong prediction falls back to the lookup.
type memberOrder []*Field
