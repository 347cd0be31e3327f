//go:build unix

package viewer

import (
	"fmt"
	"strings"
)

// addRecordings adds 60 ended sessions, unless the database has them. Of the first
// 200,000 traces, rec-000000000010 recorded one half and all share the other.
func (d *benchDatabase) addRecordings() {
	if d.number("SELECT count(*) FROM spanfold_recordings") > 0 {
		return
	}
	sessions := make([]string, 60)
	for i := range sessions {
		sessions[i] = fmt.Sprintf("('rec-%012d', 'shop', '', 'user%d', 70, %d, %d, FALSE)", 10+i, i, benchStart.UnixNano(), benchEnd.Unix()-int64(i))
	}
	d.exec(`INSERT INTO spanfold_recorded SELECT 'rec-0000000000' || (10 + trace %% 2 * (trace / 2 %% %d)), start_ns, trace, span_id
		FROM spanfold_spans WHERE parent_span_id IS NULL AND trace <= 200000 ON CONFLICT DO NOTHING`, len(sessions))
	d.exec("INSERT INTO spanfold_recordings VALUES %s ON CONFLICT DO NOTHING", strings.Join(sessions, ", "))
	if d.isPostgres() {
		d.exec("VACUUM ANALYZE spanfold_recorded")
	}
}
