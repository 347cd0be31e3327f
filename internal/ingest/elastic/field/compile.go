package field

import (
	"cmp"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Compile completes the table of one kind of line.
func Compile(root *Field) *Field {
	root.Spelling = cmp.Or(root.Short, root.Name)
	root.link()
	return root
}

func (f *Field) link() {
	f.plainText = f.Kinds&jsonscan.String != 0 && f.Read == nil && f.Convert == nil && f.OneOf == nil &&
		f.Members == nil && f.Each == nil && (!f.Verbatim || f.slot != NoSlot) && (f.MaxLength == 0 || f.MaxLength >= MaxKeywordLength)
	for i, member := range f.Members {
		member.bit, member.Spelling = 1<<i, cmp.Or(member.Short, member.Name)
		f.adopt(member, join(f.Path, member.Name))
		if member.Key.Name == "" && member.Note == "" && !f.InValue && !f.Verbatim && (member.Members == nil || member.InValue) {
			member.To("elastic." + member.Path)
		}
		switch member.Need {
		case Required, Essential:
			f.required |= member.bit
		case Alternative:
			f.alternatives |= member.bit
		}
	}
	switch {
	case f.Members != nil:
		f.expect(f.spellings())
	case f.Each == nil || f.Each.Path != "": // linked already: a cause's table refers to itself
	case f.Kinds&jsonscan.Array != 0:
		f.adopt(f.Each, f.Path)
	default:
		f.adopt(f.Each, f.Path+".*")
	}
}

// expect prepares the prediction and the lookup of an object's keys.
func (f *Field) expect(members []*Field) {
	f.index, f.start = newMemberIndex(members), newPosition()
	for _, member := range members {
		member.written, member.after = jsonscan.NewKey(member.Spelling), newPosition()
	}
}

func (f *Field) adopt(child *Field, path string) {
	child.Path = path
	if child.Place == asParent {
		child.Place = f.Place
	}
	child.InValue = child.InValue || f.InValue
	child.Verbatim = child.Verbatim || f.Verbatim
	child.Unchecked = child.Unchecked || f.Unchecked
	child.Dotted = f.Dotted
	child.link()
}

// spellings returns the members under every name that a key may have.
func (f *Field) spellings() []*Field {
	var all []*Field
	for _, member := range f.Members {
		all = append(all, member)
		if !f.Dotted {
			continue
		}
		for _, descendant := range member.spellings() {
			flat := *descendant
			flat.Spelling, flat.rank, flat.bit = member.Spelling+"."+descendant.Spelling, staging.RankSecondChoice, 0
			all = append(all, &flat)
		}
	}
	return all
}

func join(path, name string) string { return strings.TrimPrefix(path+"."+name, ".") }
