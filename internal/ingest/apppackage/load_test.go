package apppackage

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	packageXML = `<?xml version="1.0" encoding="utf-8"?>
<Package name="Bücherei" packageID="library" version="2" author="R&amp;D" icon=""/>`
	modulesXML = `<?xml version="1.0" encoding="utf-8"?>
<Modules>
  <Module name="Store" color="rgb(32, 188,102)">
    <Followers><Follower name="Operating System"/><Follower name="Cache"/></Followers>
    <Application applname="Library" appltiername="Web"/>
    <Application applname="Archive" applid="2" appltierid="7"/>
    <Event id="20" name="Query" displayname="Größe {rows}" format="rows;shard{enum:1:a;2:b}"/>
  </Module>
  <Module name="Web"><Event id="10" name="Receive"/></Module>
</Modules>`
	described = `package library, name "Bücherei", version "2", author "R&D"
  module "Store", color "#20bc66"
    applies to name=Library, tier_name=Web
    applies to name=Archive, id=2, tier_id=7
    followed by Operating System, Cache
    event 20, name "Query", display name "Größe {rows}", format "rows;shard{enum:1:a;2:b}"
  module "Web"
    event 10, name "Receive"
`
)

type files = map[string]string

func zipped(t testing.TB, content files) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(content)) {
		header := &zip.FileHeader{Name: name}
		if content[name] != "" {
			header.Method = zip.Deflate
		}
		entry, err := archive.CreateHeader(header)
		require.NoError(t, err)
		_, err = entry.Write([]byte(content[name]))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return out.String()
}

// save writes files into a new working folder.
func save(t *testing.T, content files) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range content {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o750))
		require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

func load(t *testing.T, content files) (*Set, error) {
	t.Helper()
	save(t, content)
	return Load([]string{"."})
}

func TestEveryLayoutGivesTheSamePackage(t *testing.T) {
	in := func(folder string) files {
		return files{folder + packageFile: packageXML, folder + modulesFile: modulesXML}
	}
	savedAs := func(convert func(string) (string, error)) files {
		content := in("")
		for name, text := range content {
			var err error
			content[name], err = convert(text)
			require.NoError(t, err)
		}
		return content
	}
	for name, content := range map[string]files{
		"folder":            in(""),
		"folder of folders": in("librarycfg/"),
		"unpacked two deep": in("librarycfg/librarycfg/"),
		"zip":               {"librarycfg.zip": zipped(t, in("")), "._librarycfg.zip": "junk", "notes.txt": "hello"},
		"zip with ./":       {"librarycfg.zip": zipped(t, in("./"))},
		"zip from Windows":  {"LIBRARYCFG.ZIP": zipped(t, files{`cfg\Package.XML`: packageXML, `cfg\Module_Registration.xml`: modulesXML})},
		"zip from macOS": {"librarycfg.zip": zipped(t, files{
			"cfg/package.xml": packageXML, "cfg/module_registration.xml": modulesXML, "cfg/.DS_Store": "junk",
			"__MACOSX/cfg/._package.xml": "junk", "__MACOSX/cfg/package.xml": "junk",
		})},
		"UTF-16":  savedAs(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String),
		"Latin-1": savedAs(charmap.ISO8859_1.NewEncoder().String),
		"pasted": savedAs(func(text string) (string, error) {
			return "\ufeff" + strings.NewReplacer(`"`, "”", "\n", "\r\n").Replace(text), nil
		}),
		"no root, no end tags": savedAs(func(text string) (string, error) {
			return strings.NewReplacer("<Modules>", "", "</Modules>", "", "</Module>", "", "<Followers>", "", "</Followers>", "", `icon=""/>`, `icon="">`).Replace(text), nil
		}),
	} {
		t.Run(name, func(t *testing.T) {
			set, err := load(t, content)
			require.NoError(t, err)
			require.Len(t, set.Packages(), 1)
			assert.Equal(t, described, set.Packages()[0].Describe())
		})
	}
}

func TestAPackageIsToldFromOtherFilesAndLoadedOnce(t *testing.T) {
	save(t, files{"a/module_registration.xml": modulesXML, "b/shop.xml": "", "c.zip": ""})
	for path, want := range map[string]bool{"a": true, "a/module_registration.xml": true, "c.zip": true, "b": false, "b/shop.xml": false, ".": false} {
		assert.Equal(t, want, IsPackage(path), path)
	}
	set, err := Load([]string{"a", "./a/", "a/module_registration.xml", "b"})
	require.NoError(t, err)
	require.Len(t, set.Packages(), 1)
	assert.Equal(t, "a", set.Packages()[0].ID)

	_, err = Load([]string{"b/shop.xml", "nowhere.zip"})
	require.ErrorContains(t, err, "b/shop.xml: a package is a .zip file, or a folder")
	require.ErrorContains(t, err, "nowhere.zip: no such file")
}

func TestAModuleAppliesToItsApplicationsOnly(t *testing.T) {
	set, err := load(t, files{modulesFile: modulesXML})
	require.NoError(t, err)
	for application, want := range map[Application]bool{
		{Name: "Library", ID: "9", TierName: "Web", TierID: "1"}: true,
		{Name: "Library", TierName: "Batch"}:                     false,
		{Name: "Library"}:                                        false,
		{Name: "Archive", ID: "2", TierID: "7"}:                  true,
		{Name: "Archive", ID: "3", TierID: "7"}:                  false,
		{Name: "Archive", ID: "2", TierID: "8"}:                  false,
	} {
		assert.Equal(t, want, set.Module(application, "Store") != nil, application)
		assert.NotNil(t, set.Module(application, "Web"))
		assert.Nil(t, set.Module(application, "Other"))
	}
	assert.Nil(t, (*Set)(nil).Module(Application{}, "Web"))
}

func TestNamedApplicationsWinAndThenTheLaterPackage(t *testing.T) {
	set, err := load(t, files{
		"a/" + modulesFile: `<Module name="M"><Application applname="Library"/><Event id="1" name="a"/></Module>`,
		"b/" + modulesFile: `<Module name="M" color="red"><Follower name="F"/><Event id="1" name="b"/><Event id="2" name="b"/></Module>`,
		"c/" + modulesFile: `<Module name="M"><Event id="2" name="c"/></Module>`,
	})
	require.NoError(t, err)
	module := set.Module(Application{Name: "Library"}, "M")
	assert.Equal(t, map[int64]Event{1: {Name: "a"}, 2: {Name: "c"}}, module.Events)
	assert.Equal(t, "#ff0000", module.Color)
	assert.Equal(t, []string{"F"}, module.Followers)
	assert.Equal(t, map[int64]Event{1: {Name: "b"}, 2: {Name: "c"}}, set.Module(Application{Name: "Other"}, "M").Events)
}

func TestColors(t *testing.T) {
	for text, want := range map[string]string{
		"RGB(211,95,0)": "#d35f00", "#A1b": "#aa11bb", "#A1B2C3": "#a1b2c3", "Navy": "#000080",
		"rgb(256,0,0)": "", "#12345": "", "red;background:url(x)": "", "rgb(1,2)": "",
	} {
		got, ok := normalColor(text)
		assert.Equal(t, want, got, text)
		assert.Equal(t, want != "", ok, text)
	}
}

func TestEveryFaultIsNamedWithItsFileAndLine(t *testing.T) {
	_, err := load(t, files{"cfg.zip": zipped(t, files{modulesFile: `<Modules>
<Module color="grün">
  <Application applname="Library" appltier="Web"/>
  <Event id="x"/>
  <Event id="1" format="rows;shard{enum:1:east;west}"/>
  <Event id="1"/>
  <Follower/>
  <Event name="` + strings.Repeat("n", maxValueBytes+1) + `" id="2"/>
  <Module name="inner"/>
</Module>
<Event id="3"/>
</Modules>`})})
	for _, want := range []string{
		"2: <Module> needs the attribute name",
		`2: color "grün" is none of`,
		"3: <Application> has no attribute appltier;",
		`4: the event's id must be a whole number, not "x"`,
		`5: the format of "shard": an enum lists values and labels as in enum:1:open;2:closed, and "west" has no colon`,
		`6: module "" has event 1 twice`,
		"7: <Follower> needs the attribute name",
		"8: name is longer than the limit",
		"9: a <Module> is inside the one of line 2",
		"11: <Event> belongs inside a <Module>",
	} {
		assert.ErrorContains(t, err, filepath.Join("cfg.zip", modulesFile)+":"+want)
	}
}

func TestBrokenAndOversizedPackagesAreRefused(t *testing.T) {
	good := zipped(t, files{modulesFile: modulesXML})
	// patched changes a field of the central directory's one entry.
	patched := func(offset int, field string) string {
		at := strings.Index(good, "PK\x01\x02") + offset
		return good[:at] + field + good[at+len(field):]
	}
	many, large := files{}, files{}
	for i := range maxZipEntries + 1 {
		many[fmt.Sprint(i)] = ""
	}
	for i := range 5 {
		large[fmt.Sprint(i, "/", modulesFile)] = strings.Repeat(" ", maxFileBytes)
	}
	for want, content := range map[string]files{
		"a.zip: this is no zip file":                           {"a.zip": good[:len(good)/2]},
		"a.zip: the zip file has neither":                      {"a.zip": zipped(t, files{"readme.txt": "hello", "../" + modulesFile: modulesXML})},
		"a.zip: the package has no module_registration.xml":    {"a.zip": zipped(t, files{packageFile: packageXML})},
		"a.zip: the package has package.xml twice":             {"a.zip": zipped(t, files{packageFile: "", "Package.xml": ""})},
		"a.zip: the zip file has 4097 entries":                 {"a.zip": zipped(t, many)},
		"a.zip: the packages unpack to more than the limit":    {"a.zip": zipped(t, large)},
		"module_registration.xml: the file is encrypted":       {"a.zip": patched(8, "\x01")},
		"compression method 9 is not supported":                {"a.zip": patched(10, "\x09")},
		"the entry is damaged: zip: checksum error":            {"a.zip": patched(16, "crc!")},
		"the entry is damaged: zip: not a valid zip file":      {"a.zip": patched(24, "\x10\x00\x00\x00")},
		"module_registration.xml: the file unpacks to more":    {"a.zip": patched(24, "\x00\x00\x00\x70")},
		"module_registration.xml: the file is longer than the": {modulesFile: strings.Repeat(" ", maxFileBytes+1)},
		"module_registration.xml: the file has no <Module>":    {modulesFile: "<Other/>"},
		"module_registration.xml:3: ":                          {modulesFile: "<Modules>\n<Module name='a'>\n<Event id='1'/>"},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := load(t, content)
			assert.ErrorContains(t, err, want)
		})
	}
}
