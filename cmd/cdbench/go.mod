module github.com/cdfile/cdfile/cmd/cdbench

go 1.26.0

require (
	github.com/RoaringBitmap/roaring/v2 v2.30.0
	github.com/bits-and-blooms/bitset v1.30.0
	github.com/cdfile/cdfile v0.0.0
	go.etcd.io/bbolt v1.5.0
	golang.org/x/sys v0.50.0
)

require (
	github.com/edsrzf/mmap-go v1.2.0 // indirect
	github.com/mschoch/smat v0.2.0 // indirect
)

replace github.com/cdfile/cdfile => ../..
