package output

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/cdfile/cdfile/mmapcd"
)

// AppendElement gives the text of Universe.Append, eight digits at a time.
func AppendElement(text []byte, u mmapcd.Universe, x uint64) []byte {
	switch {
	case u.IPv4 && x <= math.MaxUint32:
		return appendAddress(text, uint32(x))
	case u.IPv4:
		return u.Append(text, x)
	case x < 1e8:
		return appendLeading(text, x)
	case x < 1e16:
		text = appendLeading(text, x/1e8)
	default:
		text = binary.LittleEndian.AppendUint64(appendLeading(text, x/1e16), spreadDigits(x/1e8%1e8)|zeroDigits)
	}
	return binary.LittleEndian.AppendUint64(text, spreadDigits(x%1e8)|zeroDigits)
}

const zeroDigits = 0x3030303030303030

// appendLeading appends a number below 10^8 without its leading zeros.
func appendLeading(text []byte, x uint64) []byte {
	digits := spreadDigits(x)
	zeros := bits.TrailingZeros64(digits|1<<56) / 8
	return binary.LittleEndian.AppendUint64(text, (digits|zeroDigits)>>(8*zeros&63))[:len(text)+8-zeros]
}

// spreadDigits puts each of eight digits into a byte, the first lowest. It splits
// them into fours, pairs and ones. Multiplying and shifting divides every part of
// the word at once, by 100 and then by 10.
func spreadDigits(x uint64) uint64 {
	x = x/1e4 | x%1e4<<32
	hundreds := x * 10486 >> 20 & 0x0000007f0000007f
	x = hundreds | (x-100*hundreds)<<16
	tens := x * 103 >> 10 & 0x000f000f000f000f
	return tens | (x-10*tens)<<8
}

func appendAddress(text []byte, address uint32) []byte {
	for shift := 24; shift >= 0; shift -= 8 {
		octet := address >> shift & 255
		digits := octet/100 | octet/10%10<<8 | octet%10<<16
		zeros := bits.TrailingZeros32(digits|1<<16) / 8
		text = binary.LittleEndian.AppendUint32(text, (digits|'.'<<24|0x303030)>>(8*zeros&31))[:len(text)+4-zeros]
	}
	return text[:len(text)-1]
}
