package interchange

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestEncodedBitmapsAreNamed(t *testing.T) {
	wrapped := regexp.MustCompile(`.{76}`)
	for _, f := range []Format{Roaring, Roaring64, Redis} {
		for _, members := range [][]uint64{{0, 9}, mixed(0)} {
			bitmap := export(t, newSet(t, 0, 400_000, members...), f)
			asBase64, asHex := base64.StdEncoding.EncodeToString(bitmap), hex.EncodeToString(bitmap)
			for text, want := range map[string]string{
				asBase64 + "\n": "base64",
				wrapped.ReplaceAllString(asBase64, "$0\r\n") + "\r\n": "base64",
				asHex + "\n":        "hex",
				`\x` + asHex + "\n": "hex",
			} {
				_, err := Import(newSet(t, 0, 1<<24), strings.NewReader(text), f)
				if !errors.Is(err, ErrFormat) || !strings.Contains(err.Error(), "this is "+want) {
					t.Errorf("%.30q as %s: got %v, want %s named", text, f, err, want)
				}
			}
		}
	}
}

func TestShortEncodedBitmapsAreNamed(t *testing.T) {
	for text, want := range map[string]string{"BA==": "base64", "AAAAAAAA\n": "base64", " 00 80\n 01\n": "hex"} {
		if _, err := Import(newSet(t, 0, 1000), strings.NewReader(text), Redis); err == nil || !strings.Contains(err.Error(), "this is "+want) {
			t.Errorf("%q: got %v, want %s named", text, err, want)
		}
	}
}

func TestRoaringIsNotTakenForRedis(t *testing.T) {
	for _, f := range []Format{Roaring, Roaring64} {
		bitmap := export(t, newSet(t, 0, 400_000, mixed(0)...), f)
		// The universe is too small for its bits, which must not hide the cause.
		_, err := Import(newSet(t, 0, 100), bytes.NewReader(bitmap), Redis)
		if !errors.Is(err, ErrFormat) || !strings.Contains(err.Error(), "whole "+string(f)+" bitmap") {
			t.Errorf("%s: got %v", f, err)
		}
	}
}

func TestRedisBitmapsThatResembleOthers(t *testing.T) {
	whole := export(t, newSet(t, 0, 400_000, mixed(0)...), Roaring)
	for _, bitmap := range [][]byte{whole[:len(whole)-1], slices.Concat(whole, whole), []byte("abcd"), []byte("\n"), bytes.Repeat([]byte("U"), 5000)} {
		s := newSet(t, 0, 1<<20)
		_, err := Import(s, iotest.HalfReader(bytes.NewReader(bitmap)), Redis)
		if err != nil || !slices.Equal(membersOf(t, s), decodeIndependently(t, bitmap, Redis)) {
			t.Errorf("%.20q: got %v, or the wrong members", bitmap, err)
		}
	}
}
