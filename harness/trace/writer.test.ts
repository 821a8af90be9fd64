import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { execaSync } from 'execa';
import { packageFile } from '../../corpora/package.ts';
import { VECTORS } from '../../emulator/state.ts';
import { folderWith } from '../testing/cli.ts';
import { built } from '../testing/emulators.ts';
import { readerFor } from './read/log.ts';
import { PSR, SHOWN_SPSR, WRITES } from './record.ts';
import { TraceWriter } from './writer.ts';

/** Each language writes these same twenty steps. */
function written(t) {
  const file = join(folderWith(t), 'trace');
  const writer = new TraceWriter(file, { cpu: 'armv7-a', blocks: true });
  const [r, s] = [new Int32Array(16), new Int32Array(40)];
  for (let i = 0; i < 20; i++) {
    r[i % 16] = -i;
    if (i % 3 === 0) s[2 * i] = i;
    writer.step(r, 0x13, i % 4, { spsr: i >> 1, s, fpscr: i >> 3 });
    writer.access(['read', 'write', 'fetch'][i % 3], 0x80000000 + i, 1 << (i % 3), i);
  }
  writer.close();
  return readFileSync(file);
}

const C = `#include "armdiff.h"
int main(void) {
  static armdiff_trace t;
  static uint32_t r[16], s[40], spsr, fpscr;
  const uint32_t kinds[] = {ARMDIFF_READ | ARMDIFF_SEQUENTIAL, ARMDIFF_WRITE, ARMDIFF_FETCH};
  t.cpu = "armv7-a", t.blocks = 1, t.spsr = &spsr, t.fpscr = &fpscr, t.s = s, t.s_count = 40;
  for (uint32_t i = 0; i < 20; i++) {
    puts("what the emulator prints");
    r[i % 16] = 0 - i, spsr = i >> 1, fpscr = i >> 3;
    if (i % 3 == 0) s[2 * i] = i;
    armdiff_trace_step(&t, r, 0x13, i % 4);
    armdiff_trace_access(&t, kinds[i % 3], 0x80000000 + i, 1u << i % 3, i);
  }
  return 0;
}
`;

const RUST = `fn main() {
    let mut t = armdiff::Trace::by_blocks(std::io::stdout(), "armv7-a").unwrap();
    let (mut r, mut s) = ([0; 16], [0; 40]);
    for i in 0..20u32 {
        r[i as usize % 16] = i.wrapping_neg();
        if i % 3 == 0 { s[2 * i as usize] = i; }
        t.step_with(&r, 0x13, i % 4, Some(i >> 1), Some((i >> 3, &s))).unwrap();
        t.access([armdiff::READ, armdiff::WRITE, armdiff::FETCH][i as usize % 3], 0x80000000 + i, 1 << (i % 3), i).unwrap();
    }
}
mod armdiff { ${readFileSync(packageFile('include/armdiff.rs'), 'utf8')} }`;

const STRICT = ['-Wall', '-Wextra', '-Wconversion', '-pedantic', '-Werror', '-I', packageFile('include')];
const RUSTC = existsSync('/usr/bin/rustc') ? '/usr/bin/rustc' : 'rustc';

for (const [language, source, command] of [
  ['C', C, ['cc', '-std=c99', ...STRICT, '-xc']],
  ['C++', C, ['c++', '-std=c++11', ...STRICT, '-xc++']],
  ['Rust', RUST, [RUSTC, '--edition', '2021', '-D', 'warnings']],
]) {
  test(`${language} writes the same bytes as TypeScript`, (t) => {
    const program = built('trace-writer', source, (out) => [...command, '-o', out, '-']);
    const { stdout } = execaSync(program, { encoding: 'buffer', stripFinalNewline: false });
    t.deepEqual(Buffer.from(stdout), written(t));
  });
}

test('a trace reads back, however it is split', (t) => {
  const bytes = written(t);
  const records = [];
  const reader = readerFor(bytes, (record) => records.push(record.clone()));
  for (let at = 0; at < bytes.length; at += 7) reader.push(bytes.subarray(at, at + 7));
  t.like(reader.format, { cpu: 'armv7-a', blocks: true });
  t.is(records.length, 20);
  const { words, word, vectorWords, accesses } = records[17];
  t.deepEqual([words[1], words[15], words[PSR], words[SHOWN_SPSR], words[VECTORS + 30]], [-17, -15, 0x13, 8, 15]);
  t.deepEqual([word, vectorWords, accesses], [1, 40, [0x80000010 | 0, WRITES | 2, 16]]);
});
