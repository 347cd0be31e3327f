//go:generate mdatagen metadata.yaml

// Package viewerextension serves pages and a JSON API over what the sql exporter stores.
package viewerextension
