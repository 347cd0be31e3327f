package pages

import (
	"embed"
	"fmt"
	"hash/crc32"
	"net/http"
)

//go:embed static
var staticFiles embed.FS

// staticURL changes with the file's content, so that browsers may keep the file for good.
func staticURL(name string) (string, error) {
	content, err := staticFiles.ReadFile("static/" + name)
	return fmt.Sprintf("/static/%s?v=%08x", name, crc32.ChecksumIEEE(content)), err
}

// ServeStatic answers for the stylesheet, script or icon that the path value "file" names.
func ServeStatic(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("v") {
		w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
	}
	http.ServeFileFS(w, r, staticFiles, "static/"+r.PathValue("file"))
}
