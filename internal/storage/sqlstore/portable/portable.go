// Package portable holds the SQL that SQLite and PostgreSQL both take.
package portable

import "embed"

// Files has the form that sqldb.LoadSQL describes.
//
//go:embed *.sql read
var Files embed.FS
