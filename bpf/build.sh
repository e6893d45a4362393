#!/bin/sh
# Compiles the eBPF objects. Needs Debian's clang-14, llvm-14 and libbpf-dev.
set -eu
cd "$(dirname "$0")/src"

for name in switch driver; do
	# Relative paths keep the checkout's location out of the BTF line information. The
	# architecture's headers only supply integer types, which are the same on amd64 and arm64.
	clang-14 -target bpfel -mcpu=v3 -O2 -g -fdebug-compilation-dir=. -fno-ident \
		-Wall -Wextra -Werror -idirafter "/usr/include/$(uname -m)-linux-gnu" \
		-c "$name.c" -o "../$name.o.tmp"
	llvm-strip-14 -g "../$name.o.tmp"
	mv "../$name.o.tmp" "../$name.o"
done
