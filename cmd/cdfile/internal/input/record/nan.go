package record

import "bytes"

// Python writes NaN and Infinity into JSON, which has no such values. The decoder is
// given strings in their place, which start as no real one does.
const maskStart = `"\u0000`

var nonFinite = [...]string{"NaN", "-Infinity", "Infinity"}

// MaskNaN makes such text valid. before is the text that leads up to it, from some
// place outside a string.
func MaskNaN(before, text []byte) []byte {
	if !bytes.Contains(text, []byte("NaN")) && !bytes.Contains(text, []byte("Infinity")) {
		return text
	}
	var state quoting
	for _, c := range before {
		state.pass(c)
	}
	masked := make([]byte, 0, len(text)+len(text)/8)
	for len(text) > 0 {
		if word := nonFiniteAt(text); word != "" && !state.inString {
			masked, text = append(masked, maskStart+word+`"`...), text[len(word):]
			continue
		}
		state.pass(text[0])
		masked, text = append(masked, text[0]), text[1:]
	}
	return masked
}

// IsMaskedNaN reports whether MaskNaN has put a value in place of such a word.
func IsMaskedNaN(value []byte) bool {
	return bytes.HasPrefix(value, []byte(maskStart)) && len(UnmaskNaN(value)) < len(value)
}

// UnmaskNaN undoes MaskNaN, for text that is to be printed.
func UnmaskNaN(text []byte) []byte {
	if bytes.Contains(text, []byte(maskStart)) {
		for _, word := range nonFinite {
			text = bytes.ReplaceAll(text, []byte(maskStart+word+`"`), []byte(word))
		}
	}
	return text
}

// WholeWords returns text without any end that could be the start of such a word.
func WholeWords(text []byte) []byte {
	for _, word := range nonFinite {
		for n := len(word) - 1; n > 0; n-- {
			if bytes.HasSuffix(text, []byte(word[:n])) && !bytes.HasSuffix(text, []byte(word)) {
				return text[:len(text)-n]
			}
		}
	}
	return text
}

func nonFiniteAt(text []byte) string {
	for _, word := range nonFinite {
		if text[0] == word[0] && bytes.HasPrefix(text, []byte(word)) {
			return word
		}
	}
	return ""
}

// quoting follows whether JSON is inside a string. A line end closes one, so that a
// damaged line does not spoil the next.
type quoting struct{ inString, escaped bool }

func (q *quoting) pass(c byte) {
	if c == '"' && !q.escaped {
		q.inString = !q.inString
	}
	q.inString = q.inString && c != '\n'
	q.escaped = q.inString && c == '\\' && !q.escaped
}
