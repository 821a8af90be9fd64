#!/usr/bin/env bash
# Builds the guest runners into oracle/runner/build, or into the folder given. Needs gcc-arm-linux-gnueabihf.
set -euo pipefail
cd "$(dirname "$0")/../oracle/runner"
out=${1:-build}
mkdir -p "$out"

build() {
  local name=$1
  shift
  arm-linux-gnueabihf-gcc -O2 -Wall -Wextra -Werror -mfloat-abi=soft -ffreestanding -fno-builtin \
    -fno-tree-loop-distribute-patterns -fno-stack-protector -fno-unwind-tables -nostdlib -static -s \
    -Wl,--build-id=none,-z,max-page-size=4096,-z,noexecstack "$@" -o "$out/$name.elf"
}

build linux -march=armv4t -marm -fPIE -T linux/runner.ld linux/entry.S linux/runner.c
# Each build's CPU, and where its vectors and its code lie. Armv8.1-M's is compiled as Armv8-M, since a
# low-overhead loop of its own would fault under a case's LTPSIZE.
while read -r name cpu vectors text options; do
  build "$name" "-mcpu=$cpu" -mthumb -fno-pic -fno-jump-tables -mno-unaligned-access "-DRUNNER_REGION=$text" $options \
    "-Wl,--defsym=TABLE=$vectors,--defsym=TEXT=$text,-n" -T system-m/runner.ld system-m/entry.S system-m/runner.c
done <<END
system-v6m cortex-m0 0 0x100
system-v7m cortex-m3 0 0x21a00000
system-v7m-an500 cortex-m3 0 0x60000000
system-v8m cortex-m33 0x10000000 0x20040000
system-v81m cortex-m33 0 0x20040000 -DV81=1
system-v8m-ns cortex-m33 0x10000000 0x20040000 -DNON_SECURE=1
system-v81m-ns cortex-m33 0x10000000 0x20040000 -DV81=1 -DNON_SECURE=1
END
build system-a -march=armv4t -marm -fno-PIE -no-pie -Wl,--no-warn-rwx-segments -T system-a/runner.ld system-a/entry.S system-a/runner.c
