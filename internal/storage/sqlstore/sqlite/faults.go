package sqlite

import (
	"errors"

	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// primaryCode returns an error's result code without its extension.
func primaryCode(err error) int {
	if cause, ok := errors.AsType[*driver.Error](err); ok {
		return cause.Code() & 0xff
	}
	return codes.SQLITE_OK
}

func (dialect) FaultOf(err error) sqldb.Fault {
	switch primaryCode(err) {
	case codes.SQLITE_CONSTRAINT, codes.SQLITE_TOOBIG, codes.SQLITE_MISMATCH:
		return sqldb.DataFault
	case codes.SQLITE_BUSY:
		return sqldb.Busy
	}
	return sqldb.OtherFault
}

func (dialect) Hint(err error, mode sqldb.Access) string {
	switch primaryCode(err) {
	case codes.SQLITE_CANTOPEN, codes.SQLITE_READONLY, codes.SQLITE_PERM:
		if mode == sqldb.ReadOnly {
			return "this user must be able to read the file, and its -wal and -shm files or else to write its folder"
		}
		return "this user must be able to write the file and its folder"
	case codes.SQLITE_NOTADB:
		return "this is not a SQLite file; choose another"
	case codes.SQLITE_CORRUPT:
		return "the file is damaged; move it away, or save what is left with sqlite3's .recover"
	case codes.SQLITE_BUSY:
		return "another program holds the write lock"
	case codes.SQLITE_FULL:
		return "the disk is full"
	case codes.SQLITE_IOERR:
		return "the disk is full or failing, or a quota or file-size limit is reached"
	}
	return ""
}
