#!/usr/bin/env bash
# Runs the first steps and the tests that need no outside tool on Windows' Node, under Wine. Words go to ava.
# It needs Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32. WINDOWS_NODE names a node.exe; without it, micromamba
# fetches that of conda-forge.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
for program in wine x86_64-w64-mingw32-gcc; do
  command -v $program >/dev/null || {
    echo "$program is missing: apt-get install wine wine64 gcc-mingw-w64-x86-64-win32" >&2
    exit 3
  }
done
scratch=$(mktemp -d)
export WINEPREFIX=$scratch/prefix WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' NO_COLOR=1
trap 'wineserver -k || :; rm -rf "$scratch"' EXIT

if [ -z "${WINDOWS_NODE:-}" ]; then
  micromamba create -q -y -p "$scratch/node" --platform win-64 --no-deps -c conda-forge nodejs=20 >/dev/null || {
    echo "Set WINDOWS_NODE to the node.exe of Node for Windows, or install micromamba." >&2
    exit 3
  }
  WINDOWS_NODE=$scratch/node/node.exe
fi
WINEPATH=Z:$(dirname "$WINDOWS_NODE")
export WINDOWS_NODE WINEPATH
node scripts/prepare.js --tests
winecfg -v win10 >/dev/null 2>&1
# Otherwise all of Wine starts again for each command.
wineserver -w
wineserver -p
wineboot >/dev/null 2>&1
cat >"$scratch/windows-node" <<'END'
#!/bin/sh
exec wine "$WINDOWS_NODE" "$@"
END
chmod +x "$scratch/windows-node"

status=0
NODE=$scratch/windows-node CROSS=x86_64-w64-mingw32- \
  bash scripts/first-steps.sh "$scratch/my emulator" --os=win32 --cpu=x64 --ignore-scripts || status=$?

# Built tests hold their own URLs, which on Windows have a drive.
mkdir "$scratch/copy"
tar -c --exclude=./.git --exclude=./node_modules --exclude=./armdiff-runs . | tar -x -C "$scratch/copy"
cd "$scratch/copy"
ln -s "$root/node_modules" node_modules
grep -rlF "file://$root/" dist | xargs sed -i "s|file://$root/|file:///Z:$PWD/|g"
ESBUILD_BINARY_PATH="Z:$scratch/my emulator/node_modules/@esbuild/win32-x64/esbuild.exe" \
  "$scratch/windows-node" node_modules/ava/entrypoints/cli.mjs --config ava.portable.config.js "$@" \
  >"$scratch/log" 2>&1 </dev/null || status=$?
cat "$scratch/log"
exit "$status"
