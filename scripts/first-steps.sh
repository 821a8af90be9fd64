#!/usr/bin/env bash
# A new user's first commands, from the tarball, in the folder given: init c, build, doctor, fuzz and accept.
# NODE is the program that runs armdiff, CROSS the prefix of the compiler, and further words go to `npm install`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
cd "$1"
shift
echo '{"private": true}' >package.json
tarball=$(npm pack --silent --ignore-scripts "$root" | tail -n 1)
npm install --silent --prefer-offline --no-audit --no-fund "$@" "./$tarball"

# Output goes through a file, since Node under Wine cannot open a Unix pipe.
armdiff() {
  local status=0
  echo "> armdiff $*"
  "${NODE:-node}" node_modules/armdiff/dist/harness/cli/main.js "$@" >said 2>&1 </dev/null || status=$?
  cat said
  return "$status"
}
finds() { if "$@"; then return 1; else test $? = 1; fi; }

armdiff init c
eval "${CROSS:-}$(grep -o '[a-z]*cc -O2 .*\.c' said)"
armdiff doctor
finds armdiff fuzz
grep -q SUB_r_T1-flags said
finds eval "$(grep -h '^armdiff run' armdiff-runs/*/findings/SUB_r_T1-flags.md)"
grep -q 'APSR\.' said
armdiff corpus accept --all
armdiff fuzz --cases 20000
grep -q '^No new findings' said
echo 'The first steps work.'
