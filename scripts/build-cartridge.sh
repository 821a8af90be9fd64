#!/usr/bin/env bash
# Builds the program of the GBA cartridges into the given file, by default the one that is checked in.
set -euo pipefail
folder="$(dirname "$0")/../reports/reproducer/gba"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
arm-linux-gnueabihf-as --fatal-warnings "$folder/runtime.s" -o "$scratch/runtime.o"
arm-linux-gnueabihf-ld -Ttext=0x03000000 "$scratch/runtime.o" -o "$scratch/runtime.elf"
arm-linux-gnueabihf-objcopy -O binary -j .text "$scratch/runtime.elf" "$scratch/runtime.bin"
cat "$scratch/runtime.bin" >"${1:-$folder/runtime.bin}"
