package input

import (
	"errors"
	"fmt"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/advice"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/chars"
	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// ReadArgument reads an item from the command line, where place says which argument it is.
// It returns no item for IPv6 that is to be skipped.
func (o *Options) ReadArgument(arg, place string) ([]Item, error) {
	syntax, value := o.Syntax, chars.Clean([]byte(arg))
	syntax.Argument = true
	count := func(kind omission, isPassed bool) {
		if isPassed {
			o.Account.add(kind, 1, value, place)
		}
	}
	parsed, f := syntax.Admit(value)
	isIPv6 := o.isUntakenIPv6(parsed, f)
	if isIPv6 {
		count(o.ipv6Kind())
	} else if f == item.Narrow {
		count(o.narrowKind())
	}
	switch {
	case isIPv6 && o.SkipIPv6:
		return nil, nil
	case f == item.Valid || f == item.Narrow && o.Widen:
		return []Item{parsed}, nil
	case isIPv6:
		return nil, fmt.Errorf("%s; %s", syntax.Explain(f, value), advice.SkipIPv6Advice)
	}
	return nil, errors.New(syntax.Explain(f, value))
}
