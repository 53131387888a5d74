package mmapcd

import (
	"io/fs"
	"os"
	"strings"
	"testing"
)

// The digests are the examples of FIPS 180-4, and that of no bytes.
func TestFingerprintIsTheStartOfSHA256(t *testing.T) {
	for key, want := range map[string]uint64{
		"":    0xe3b0c44298fc1c14,
		"abc": 0xba7816bf8f01cfea,
		"abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq": 0x248d6a61d20638b8,
	} {
		equal(t, key, Fingerprint(key), want)
		equal(t, key, Fingerprint([]byte(key)), want)
	}
}

func TestATextSetStaysOne(t *testing.T) {
	s := createSet(t, 0, Text())
	insert(t, s, Fingerprint("a"))
	copied := tempPath(t)
	must(t, s.Copy(copied))
	must(t, s.Compact())
	must(t, s.Close())
	must(t, errorOf(Repair(s.path)))
	for _, path := range []string{s.path, copied} {
		again := openSet(t, path)
		equal(t, "text", again.IsText(), true)
		equal(t, "layout", again.Layout(), PackedLayout)
		wantMembers(t, again, Fingerprint("a"))
	}
	snapshot, err := openSet(t, copied).Snapshot()
	must(t, err)
	equal(t, "the snapshot is text", snapshot.IsText(), true)
	must(t, snapshot.Close())
	wantError(t, errorOf(OpenOrCreate(copied, 0, Uint64())), ErrUniverse)
	equal(t, "a set of uint64 is text", createSet(t, 0, Uint64()).IsText(), false)
}

func TestATextSetHasOneUniverseAndLayout(t *testing.T) {
	wantError(t, errorOf(Create(tempPath(t), 100, Text())), ErrOutOfRange)
	wantError(t, errorOf(Create(tempPath(t), 0, Text(), Direct())), ErrOutOfRange)
}

func TestTextSetsCombineOnlyWithEachOther(t *testing.T) {
	text, otherText, numbers := createSet(t, 0, Text()), createSet(t, 0, Text()), createSet(t, 0, Uint64())
	insert(t, text, Fingerprint("a"))
	insert(t, otherText, Fingerprint("b"))
	insert(t, numbers, 7)
	for _, pair := range [][2]*Set{{text, numbers}, {numbers, text}} {
		a, b := pair[0], pair[1]
		_, _, _, overlapErr := a.Overlap(b)
		for _, err := range []error{
			a.Union(a, b), a.Intersect(b), a.Subtract(b), a.Xor(b), overlapErr,
			errorOf(a.IntersectionLen(b)), errorOf(a.IsSubset(b)), errorOf(a.Equal(b)),
			errorOf(Difference(a, b).Len()), Union(a, b).Save(tempPath(t)), a.Assign(Union(b)),
		} {
			wantError(t, err, ErrMixedKinds)
		}
	}
	path := tempPath(t)
	wantError(t, text.CopyInto(path, 0, Uint64()), ErrMixedKinds)
	wantError(t, numbers.CopyInto(path, 0, Text()), ErrMixedKinds)
	wantError(t, errorOf(os.Stat(path)), fs.ErrNotExist)
	wantMembers(t, numbers, 7)

	must(t, text.Union(otherText))
	wantMembers(t, text, Fingerprint("b"), Fingerprint("a"))
}

func TestOnlyASCIILettersAreFolded(t *testing.T) {
	for key, folded := range map[string]string{
		"":                        "",
		"@AZ[`az{":                "@az[`az{",
		"É\xc9K":                  "É\xc9k",
		strings.Repeat("Ab", 100): strings.Repeat("ab", 100),
	} {
		equal(t, key, FoldedFingerprint(key), Fingerprint(folded))
	}
	key := []byte("ABC")
	equal(t, "bytes", FoldedFingerprint(key), 0xba7816bf8f01cfea)
	equal(t, "the caller's key", string(key), "ABC")
}

func TestASetThatIgnoresCase(t *testing.T) {
	folded, exact := createSet(t, 0, IgnoreCase(), Text()), createSet(t, 0, Text())
	insert(t, folded, folded.Fingerprint("Ab"))
	insert(t, exact, exact.Fingerprint("Ab"))
	wantMembers(t, exact, Fingerprint("Ab"))

	path := tempPath(t)
	must(t, folded.Copy(path))
	copied := openSet(t, path)
	equal(t, "the copy ignores case", copied.IsText() && copied.IgnoresCase(), true)
	must(t, copied.Union(folded))
	wantMembers(t, copied, Fingerprint("ab"))

	wantError(t, folded.Union(exact), ErrMixedKinds)
	wantError(t, exact.Union(folded), ErrMixedKinds)
	wantError(t, folded.CopyInto(tempPath(t), 0, Text()), ErrMixedKinds)
	wantError(t, errorOf(OpenOrCreate(path, 0, Text())), ErrUniverse)
	wantError(t, errorOf(OpenOrCreate(exact.path, 0, IgnoreCase())), ErrUniverse)
}
