package record

import (
	"bytes"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
)

func TestWalk(t *testing.T) {
	const user = `{"id":7,"user":{"tags":["a",{"n":1.0}],"a.b":NaN}}`
	for _, c := range []struct {
		text    string
		paths   []string
		indexed bool
		want    string
	}{
		{user, nil, false, "id=7 user.tags=a user.tags.n=1 user.a.b=null"},
		{user, []string{"user.tags.n", "id"}, false, "id=7 user.tags.n=1"},
		{user, []string{"use"}, false, ""},
		{`[5,[6,7],[[8]]]`, nil, false, "1=5 2=6 2=7 3.1=8"},
		{`{"id":{"0":5,"1":6}}`, []string{"id"}, true, "id=5 id=6"},
		{`{"id":{"0":5}}`, []string{"id"}, false, `id={"0":5}`},
	} {
		var leaves []string
		w := JSONWalker{Decoder: NewJSONDecoder(bytes.NewBuffer(MaskNaN(nil, []byte(c.text)))), Paths: c.paths, Indexed: c.indexed}
		w.Visit = func(path []byte, raw jsontext.Value) error {
			leaves = append(leaves, string(path)+"="+string(AppendJSONText(nil, raw)))
			return nil
		}
		if err := w.Walk(); err != nil || strings.Join(leaves, " ") != c.want {
			t.Errorf("%s at %q: got %q and error %v, want %s", c.text, c.paths, leaves, err, c.want)
		}
	}
}
