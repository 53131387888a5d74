package interchange

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
)

// Databases and HTTP services hand out bitmaps as text. PostgreSQL starts hex with \x. These
// patterns are compiled when needed, since every command would pay for that at its start.
const (
	hexText    = `^(\\x|0x)?( ?[[:xdigit:]]{2} ?|\r?\n)+$`
	base64Text = `^([\w+/-]{4}|\r?\n)*([\w+/-]{2}==|[\w+/-]{3}=)?(\r?\n)?$`
)

// shortestEncoded is how many characters rule out chance, where no line end or padding shows that
// the input is text. A random byte is one of base64 with a chance of 1 in 4.
const shortestEncoded = 16

// refuseEncoded returns an error if the input starts as base64 or hex.
func refuseEncoded(in *bufio.Reader) error {
	const examined = 4 << 10
	start, err := in.Peek(examined)
	if err != nil && err != io.EOF {
		return err
	}
	text := bytes.TrimSpace(start)
	// One byte that is repeated is a pattern: the odd numbers make a row of U.
	isVaried := len(text) >= shortestEncoded && bytes.Count(text, text[:1]) < len(text)
	endsAsText := len(text) > 0 && (bytes.HasSuffix(start, []byte("\n")) || bytes.HasSuffix(start, []byte("=")))
	if !isVaried && !endsAsText {
		return nil
	}
	if len(start) == examined { // it is cut anywhere, so keep whole groups of characters
		lastLine := len(start) - bytes.LastIndexByte(start, '\n') - 1
		start = bytes.TrimSuffix(start[:len(start)-lastLine%4], []byte("\r"))
	}
	switch {
	case regexp.MustCompile(hexText).Match(start) && !bytes.HasPrefix(text, []byte("AAAA")): // which are zero bytes in base64
		return fmt.Errorf("%w: this is hex, and a bitmap is binary; decode it first, as 'xxd -r -p' does", ErrFormat)
	case regexp.MustCompile(base64Text).Match(start):
		return fmt.Errorf("%w: this is base64, and a bitmap is binary; decode it first, as 'base64 -d' does", ErrFormat)
	}
	return nil
}
