# Fails a pull request only for what it makes worse. To use it for your emulator, change the three settings under `env`.
name: No regressions
on: pull_request
permissions:
  contents: read
env:
  # Builds the adapter in the working folder.
  BUILD: npm ci
  # The adapter as a backend, with BUILD_DIR for the folder in which it was built.
  BACKEND: cmd:node BUILD_DIR/dist/harness/cli/main.js serve --target core
  # In your own project: npx armdiff.
  ARMDIFF: node dist/harness/cli/main.js
jobs:
  compare:
    runs-on: ubuntu-latest
    container: node:20-bookworm
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
        with:
          ref: ${{ github.event.pull_request.head.sha }}
          fetch-depth: 0
      - run: apt-get update && apt-get install -y --no-install-recommends qemu-user qemu-system-arm
      - name: Build the pull request and its merge base
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          git config --global --add safe.directory "$PWD"
          git worktree add --detach ../previous "$(git merge-base HEAD "$BASE")"
          bash -ec "$BUILD"
          (cd ../previous && bash -ec "$BUILD")
      - name: Fuzz the one against the other
        run: |
          read -ra armdiff <<<"$ARMDIFF"
          "${armdiff[@]}" fuzz --target "${BACKEND//BUILD_DIR/.}" --previous "${BACKEND//BUILD_DIR/../previous}" \
            --time 2m --min-cases 10000 --out run
      - run: cat run/summary.md >> "$GITHUB_STEP_SUMMARY"
        if: always()
      - uses: actions/upload-artifact@v7
        if: failure()
        with:
          name: regressions
          path: run
