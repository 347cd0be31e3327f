// Package storage is the contract between Spanfold and its databases. A [Writer] stores telemetry,
// a [Reader] answers whole questions about it, and [Recordings] keeps recording sessions.
//
// It has no SQL and names no database. Package backend opens a database by its location, package
// aggregate has the parts of an answer that all backends share, and package storagetest is the
// suite that each of them must pass.
package storage
