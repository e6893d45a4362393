// Package bpf embeds the Linux switch's compiled eBPF programs, so that building needs only Go.
// The sources are in src, and one little-endian object serves amd64 and arm64.
//
// Every call returns a fresh specification, so the functions are safe for concurrent use.
package bpf

import (
	"bytes"
	_ "embed"

	"github.com/cilium/ebpf"
)

//go:generate sh build.sh

var (
	//go:embed switch.o
	switchObject []byte
	//go:embed driver.o
	driverObject []byte
)

// Switch returns the packet path: the selector and the monitors.
func Switch() (*ebpf.CollectionSpec, error) {
	return ebpf.LoadCollectionSpecFromReader(bytes.NewReader(switchObject))
}

// Driver returns the programs with which benchmarks turn one packet into many flows.
func Driver() (*ebpf.CollectionSpec, error) {
	return ebpf.LoadCollectionSpecFromReader(bytes.NewReader(driverObject))
}
