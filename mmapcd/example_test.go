package mmapcd_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/cdfile/cdfile/mmapcd"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func tempDir() (dir string, remove func()) {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	return dir, func() { check(os.RemoveAll(dir)) }
}

// A seen-set drops the events that were handled before, in any earlier run.
func Example_seenSet() {
	dir, remove := tempDir()
	defer remove()
	seen, err := mmapcd.Create(filepath.Join(dir, "seen.cd"), 1<<32, mmapcd.First(0))
	check(err)
	defer seen.Close()

	for _, events := range [][]uint64{{7, 4_000_000_000, 7}, {4_000_000_000, 12}} {
		check(seen.Update(func(tx *mmapcd.Tx) error { // one commit for each batch
			for _, id := range events {
				if added, err := tx.Insert(id); err != nil {
					return err
				} else if added {
					fmt.Println("new:", id)
				}
			}
			return nil
		}))
	}
	// Output:
	// new: 7
	// new: 4000000000
	// new: 12
}

// A job leaves the queue only in the transaction that finishes it, so a failure
// or a restart loses none.
func Example_workQueue() {
	dir, remove := tempDir()
	defer remove()
	path := filepath.Join(dir, "jobs.cd")
	queue, err := mmapcd.Create(path, 1_000_000)
	check(err)
	_, err = queue.Insert(101, 20_002, 300_003)
	check(err)

	fmt.Println(queue.Update(func(tx *mmapcd.Tx) error {
		tx.Pop()
		return fmt.Errorf("the job failed")
	}))
	check(queue.Close())

	queue, err = mmapcd.Open(path) // after a restart
	check(err)
	defer queue.Close()
	for more := true; more; {
		check(queue.Update(func(tx *mmapcd.Tx) error {
			var job uint64
			job, more = tx.Pop()
			if more {
				fmt.Println("done:", job)
			}
			return nil
		}))
	}
	// Unordered output:
	// the job failed
	// done: 101
	// done: 20002
	// done: 300003
}

// The members are the IDs in use. Absent finds a free one in constant time;
// NextAbsent would find the smallest.
func Example_idAllocator() {
	dir, remove := tempDir()
	defer remove()
	ids, err := mmapcd.Create(filepath.Join(dir, "ids.cd"), 3)
	check(err)
	defer ids.Close()

	allocate := func() (id uint64, ok bool) {
		check(ids.Update(func(tx *mmapcd.Tx) (err error) {
			id, ok = tx.Absent()
			if ok {
				_, err = tx.Insert(id)
			}
			return err
		}))
		return id, ok
	}
	for range 4 {
		fmt.Println(allocate())
	}
	_, err = ids.Delete(2)
	check(err)
	fmt.Println(allocate())
	// Unordered output:
	// 1 true
	// 2 true
	// 3 true
	// 0 false
	// 2 true
}

// The frontier of a search is scratch: it needs no journal, and clearing it
// takes constant time. The graph has the edges x → x+1 and x → 3x.
func Example_breadthFirstSearch() {
	const vertices, goal = 1_000_000, 2026
	dir, remove := tempDir()
	defer remove()
	scratch := func(name string) *mmapcd.Set {
		s, err := mmapcd.Create(filepath.Join(dir, name), vertices, mmapcd.InPlace(), mmapcd.NoSync())
		check(err)
		return s
	}
	visited, frontier, next := scratch("visited"), scratch("a"), scratch("b")
	defer visited.Close()
	defer frontier.Close()
	defer next.Close()

	_, err := frontier.Insert(1)
	check(err)
	for distance := 0; ; distance++ {
		found, err := frontier.Contains(goal)
		check(err)
		if found {
			fmt.Println("distance:", distance)
			break
		}
		check(frontier.View(func(r *mmapcd.ReadTx) error {
			return next.Update(func(tx *mmapcd.Tx) error {
				tx.Clear()
				for x := range r.All() {
					if _, err := tx.InsertMany([]uint64{min(x+1, vertices), min(3*x, vertices)}); err != nil {
						return err
					}
				}
				return nil
			})
		}))
		check(visited.Union(frontier))
		check(next.Subtract(visited))
		frontier, next = next, frontier
	}
	// Output: distance: 11
}

// refusing turns away the clients whose addresses are in a set.
func refusing(denied *mmapcd.Set, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		found := false
		client, err := netip.ParseAddrPort(r.RemoteAddr)
		if err == nil {
			found, err = denied.Contains(mmapcd.AddrElement(client.Addr()))
		}
		switch {
		case err != nil:
			http.Error(w, "cannot check the address", http.StatusServiceUnavailable)
		case found:
			http.Error(w, "denied", http.StatusForbidden)
		default:
			next(w, r)
		}
	}
}

// A server checks each request against a deny list while a feed replaces it.
// Lookups do not wait for that, and see the whole of the old list or of the new.
// The refresh could as well come from another process, such as cdfile.
func Example_denyList() {
	dir, remove := tempDir()
	defer remove()
	denied, err := mmapcd.Create(filepath.Join(dir, "deny.cd"), 0, mmapcd.IP())
	check(err)
	defer denied.Close()

	handler := refusing(denied, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "welcome") })
	visit := func(when string) {
		fmt.Print(when, ":")
		for _, client := range []string{"192.0.2.1:4000", "[2001:db8::7]:4000"} {
			request, response := httptest.NewRequest("GET", "/", nil), httptest.NewRecorder()
			request.RemoteAddr = client
			handler(response, request)
			fmt.Print(" ", response.Code)
		}
		fmt.Println()
	}
	refresh := func(ctx context.Context, feed <-chan string) error {
		return denied.UpdateContext(ctx, func(tx *mmapcd.Tx) error {
			tx.Clear()
			for line := range feed {
				address, err := netip.ParseAddr(line)
				if err != nil {
					return err // the old list stays
				}
				// An IPv6 address stands for its whole /64 network, which suits a deny list.
				if _, err := tx.Insert(mmapcd.AddrElement(address)); err != nil {
					return err
				}
			}
			return nil
		})
	}

	_, err = denied.Insert(mmapcd.AddrElement(netip.MustParseAddr("192.0.2.1")))
	check(err)
	visit("before")
	feed, refreshed := make(chan string), make(chan error)
	go func() { refreshed <- refresh(context.Background(), feed) }()
	feed <- "2001:db8::7"
	feed <- "203.0.113.9"
	visit("during")
	close(feed)
	check(<-refreshed)
	visit("after")
	// Output:
	// before: 403 200
	// during: 403 200
	// after: 200 403
}

// One set for each day answers who came on which days, and none of them changes.
func ExampleCombination() {
	dir, remove := tempDir()
	defer remove()
	var days []*mmapcd.Set
	for day, users := range [][]uint64{{1, 2, 3}, {2, 3, 4}, {3, 5}} {
		s, err := mmapcd.Create(filepath.Join(dir, fmt.Sprint("day", day, ".cd")), 1e6)
		check(err)
		defer s.Close()
		_, err = s.Insert(users...)
		check(err)
		days = append(days, s)
	}

	n, err := mmapcd.AtLeast(2, days...).Len()
	check(err)
	fmt.Println(n, "came twice or more")

	err = mmapcd.Difference(days[2], days[:2]...).Each(func(user uint64) error {
		_, err := fmt.Println(user, "is new today")
		return err
	})
	check(err)
	// Output:
	// 2 came twice or more
	// 5 is new today
}

func ExampleDictionary() {
	memory := make([]byte, mmapcd.DictionarySize(1000)) // 126 bytes, with any contents
	d, err := mmapcd.NewDictionary(memory, 1000)
	check(err)
	_, err = d.Insert(42)
	check(err)
	fmt.Println(d.Choice())
	d.Clear()
	fmt.Println(d.Choice())
	// Output:
	// 42 true
	// 0 false
}
