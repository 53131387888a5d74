package chars

import "bytes"

// A Cursor goes through the places of one byte in a text. It finds many at a time,
// at about a third of the cost of a search for each.
type Cursor struct {
	text  []byte
	c     byte
	base  int // where the places in room count from
	at, n int // how many of them have been used, and found
	room  [128]int32
}

// Reset starts at the beginning of a text.
func (k *Cursor) Reset(text []byte, c byte) {
	k.text, k.c, k.base, k.at, k.n = text, c, 0, 0, 0
}

// Next returns the next place, or the length of the text if there is none.
func (k *Cursor) Next() int {
	if k.at == k.n {
		k.refill()
	}
	k.at++
	return k.base + int(k.room[k.at-1])
}

// refill looks further ahead each time, since the caller may stop at any place.
func (k *Cursor) refill() {
	if k.n > 0 {
		k.base = min(k.base+int(k.room[k.n-1])+1, len(k.text))
	}
	k.at, k.n = 0, FindAll(k.text[k.base:], k.c, k.room[:min(2*k.n+1, len(k.room))])
	if k.n == 0 {
		k.base, k.room[0], k.n = len(k.text), 0, 1
	}
}

// findAllPortably fills places with those of the first bytes of text that are c,
// and returns how many there were.
func findAllPortably(text []byte, c byte, places []int32) (n int) {
	for at := 0; n < len(places); n++ {
		length := bytes.IndexByte(text[at:], c)
		if length < 0 {
			break
		}
		places[n], at = int32(at+length), at+length+1
	}
	return n
}
