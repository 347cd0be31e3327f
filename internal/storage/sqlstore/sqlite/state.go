package sqlite

import (
	"context"
	"os"
	"path/filepath"

	"github.com/shirou/gopsutil/v4/disk"

	"github.com/spanfold/spanfold/internal/storage"
)

// InspectFile measures the write-ahead log and the disk. It returns nil if the system does not tell.
func (d dialect) InspectFile(ctx context.Context) *storage.FileState {
	path, err := filepath.EvalSymlinks(d.path) // SQLite keeps the log beside a link's target
	if err != nil {
		return nil
	}
	usage, err := disk.UsageWithContext(ctx, filepath.Dir(path))
	if err != nil || usage.Total == 0 {
		return nil
	}
	state := &storage.FileState{DiskFree: int64(usage.Free)}
	wal, err := os.Stat(path + "-wal")
	if err == nil {
		state.WALSize = wal.Size()
	}
	return state
}
