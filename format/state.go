package format

// StateSize is the length of an encoded [State].
const StateSize = 16

// A State is the part of the header that says whether the body can be trusted.
// It lies within one sector, so a disk changes all of it or none.
type State struct {
	// Generation grows with every change to the body and is odd during one.
	Generation uint64
	// Journal is the nonce of the frames that can undo the change, below 2^63.
	// It is 0 if there is nothing to undo.
	Journal uint64
	// InPlace is set while the body holds stores that no journal can undo.
	InPlace bool
}

// Idle reports whether the body is whole as it stands.
func (s State) Idle() bool { return s.Generation%2 == 0 && s.Journal == 0 && !s.InPlace }

// Encode returns the bytes that belong at [StateOffset].
func (s State) Encode() [StateSize]byte {
	var b [StateSize]byte
	mark := s.Journal << 1
	if s.InPlace {
		mark |= 1
	}
	le.PutUint64(b[:], s.Generation)
	le.PutUint64(b[8:], mark)
	return b
}

// DecodeState reads the bytes at [StateOffset]. Every value is a state.
func DecodeState(b [StateSize]byte) State {
	mark := le.Uint64(b[8:])
	return State{Generation: le.Uint64(b[:]), Journal: mark >> 1, InPlace: mark&1 == 1}
}
