// Package monitor is the Go model of the Linux switch's delay and loss monitors, and the home of
// their settings. Given the same key, packets and times, it counts exactly what the eBPF program
// in bpf/src counts. docs/measurement.md gives the rules.
//
// A Monitors is not safe for concurrent use.
package monitor
