package mmapcd_test

import (
	"fmt"
	"net/netip"
	"path/filepath"

	"github.com/cdfile/cdfile/mmapcd"
)

// An allow list holds blocks of both families, and answers for any address.
func ExampleIP() {
	dir, remove := tempDir()
	defer remove()
	s, err := mmapcd.Create(filepath.Join(dir, "allow.cd"), 0, mmapcd.IP())
	check(err)
	defer s.Close()

	check(s.Update(func(tx *mmapcd.Tx) error {
		for _, block := range []string{"192.0.2.0/24", "2001:db8::/48", "2001:db8:1::/48", "2001:db8:7::1/128"} {
			first, last, exact := mmapcd.PrefixElements(netip.MustParsePrefix(block))
			if !exact {
				fmt.Println(block, "would let in all of", mmapcd.ElementPrefix(first))
			} else if _, err := tx.InsertRange(first, last); err != nil {
				return err
			}
		}
		return nil
	}))

	fmt.Println(s.Contains(mmapcd.AddrElement(netip.MustParseAddr("2001:db8:1:2::99"))))

	check(s.View(func(r *mmapcd.ReadTx) error {
		for first, last := range r.Runs(0, s.Universe().Last) {
			for block := range mmapcd.Prefixes(first, last) {
				fmt.Println(block)
			}
		}
		return nil
	}))
	// Output:
	// 2001:db8:7::1/128 would let in all of 2001:db8:7::/64
	// true <nil>
	// 192.0.2.0/24
	// 2001:db8::/47
}
