//go:generate mdatagen metadata.yaml

// Package secrettokenextension is a server authenticator that asks for one Bearer token, or for
// none if its token is empty. One configuration can thus run with and without a token.
package secrettokenextension
