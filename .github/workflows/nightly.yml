name: Nightly
on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
permissions:
  contents: read
env:
  # In your own project: node_modules/.bin/armdiff, with your target in armdiff.config.json.
  ARMDIFF: node dist/harness/cli/main.js
  # Well under what one shard compares on a good night. With it, the report also fails on a missing shard.
  MIN_CASES: 1000000
jobs:
  fuzz:
    runs-on: ubuntu-latest
    container: node:20-bookworm
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v7
      - run: apt-get update && apt-get install -y --no-install-recommends qemu-user qemu-system-arm && npm ci
      - name: Fetch last night's shards, as the baseline
        uses: actions/cache/restore@v6
        with:
          path: shards
          key: armdiff-${{ github.run_id }}
          restore-keys: armdiff-
      - name: Fuzz, leaving new findings (status 1) for the report to fail on
        # Node also exits with 1 when it crashes, so the run must say that it finished.
        run: |
          if test -d shards; then set -- --baseline shards/*; fi
          $ARMDIFF fuzz --seed ${{ github.run_number }} --shard ${{ matrix.shard }}/${{ strategy.job-total }} \
            --time 30m --min-cases "$MIN_CASES" --out runs/shard-${{ matrix.shard }} --json \
            "$@" > result.json || test $? = 1
          grep -q '"finished":true' result.json
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: runs
          overwrite: true
  report:
    needs: fuzz
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v7
      - run: npm ci
      - uses: actions/download-artifact@v8
        with:
          pattern: shard-*
          path: shards
          # Each artifact brings its own folder, so the layout is the same for one shard as for many.
          merge-multiple: true
      - uses: actions/cache/save@v6
        if: needs.fuzz.result == 'success'
        with:
          path: shards
          key: armdiff-${{ github.run_id }}
      - run: $ARMDIFF report shards/* --out report --min-cases "$MIN_CASES" --junit report/junit.xml
      - run: cat report/summary.md >> "$GITHUB_STEP_SUMMARY"
        if: always()
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: report
          path: report
          overwrite: true
