package audit

import (
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
)

// A Verdict is what an audit makes of all the rows. The zero Verdict has no objection.
type Verdict struct {
	Refusal *advice.Refusal
	Note    string
}

// A second candidate in the sample is a refusal. One that shows only beyond it is a
// note, if the choice has cost no element: scripts count on the sample to choose, and
// an optional field in a later row must not stop them.

// outranks reports whether a rival is the likelier key, so that the choice was wrong.
func (j Judge) outranks(rival, chosen Field) bool {
	return j.isNamedLikeKey(rival) && !j.isNamedLikeKey(chosen) && !rival.isOnlyIPv6()
}

// noteRivals names the late candidates that were passed over.
func noteRivals(chosen Field, rivals []Field) string {
	if len(rivals) == 0 {
		return ""
	}
	ipv6 := 0
	for _, rival := range rivals {
		ipv6 += rival.ipv6
	}
	what := "which could be elements too"
	if ipv6 > 0 {
		what = fmt.Sprintf("with %d IPv6 in all", ipv6)
	}
	return fmt.Sprintf("passed over %s beyond the first rows, %s; --column %s confirms the choice", Describe(rivals), what, chosen.flag())
}
