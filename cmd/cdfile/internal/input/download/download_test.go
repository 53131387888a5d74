package download

import (
	"testing"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
)

func TestRepliesInPlaceOfKeys(t *testing.T) {
	for isReply, texts := range map[bool][]string{
		true: {
			"\n<html><body>502 Bad Gateway</body></html>\n", "<br />\n<b>Fatal error</b>: x", "<meta charset=utf-8>",
			`{"error":"x"}`, `[{"error":"x"}]`, `{"message":"Bad credentials"}`, `{"detail":"Invalid token."}`,
			"404: Not Found", "HTTP/1.1 503 Service Unavailable\r\n", "Bad Gateway\n", "error code: 502", "Too many requests, slow down",
		},
		false: {
			"a.example\n", "404\n", "500 Miles\n", "Not Found\nFound\n", "<ada@example.org>\n", "you have an error\n",
			`{"id":"a","text":"thank you"}`, `{"items":["a"],"error":"partial"}`, `{"message":"a"}` + "\n" + `{"message":"b"}`,
		},
	} {
		for _, text := range texts {
			if r := Check([]byte(text), true, advice.Flags{Keys: true}); (r != nil) != isReply {
				t.Errorf("%q: got the refusal %v", text, r)
			}
		}
	}
}
