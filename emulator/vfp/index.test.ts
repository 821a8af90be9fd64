import test from 'ava';
import { Cpu, decoderFor, PagedMemory, PROFILES } from '../index.ts';
import { CPU_NAMES } from '../profile.ts';
import { fpscrBits } from './fpscr.ts';

const VMSR_R0 = 0xeee10a10;

function statusOf(cpu, word, itState = 0) {
  const decoder = decoderFor(PROFILES[cpu]);
  return decoder.decode(word, decoder.context(cpu.startsWith('cortex-m') || itState !== 0, itState)).status;
}

/** Runs one instruction after writing FPSCR, with each Sn holding the number n. */
function runWithFpscr(name, fpscr, word) {
  const cpu = new Cpu(new PagedMemory(), name);
  cpu.memory.map(0, 8);
  cpu.memory.write32(0, VMSR_R0);
  cpu.memory.write32(4, word);
  cpu.r[0] = fpscr;
  const singles = new Float32Array(cpu.s.buffer, cpu.s.byteOffset, 32);
  singles.set([...singles.keys()]);
  cpu.step();
  return { outcome: cpu.step(), unspecifiedReason: cpu.latitude.unspecifiedReason, singles: [...singles], cpu };
}

test('each profile has just its own floating point', (t) => {
  // biome-ignore format: a table
  for (const [text, word, ...profiles] of [
    ['vadd.f32 s0, s0, s0', 0xee300a00, 'armv8-a', 'armv7-a', 'armv6', 'cortex-m4', 'cortex-m7', 'cortex-m33', 'cortex-m55'],
    ['vldr d0, [r0]', 0xed900b00, 'armv8-a', 'armv7-a', 'armv6', 'cortex-m4', 'cortex-m7', 'cortex-m33', 'cortex-m55'],
    ['vadd.f64 d0, d0, d0', 0xee300b00, 'armv8-a', 'armv7-a', 'armv6', 'cortex-m7', 'cortex-m55'],
    ['vadd.f64 d16, d0, d0', 0xee700b00, 'armv8-a', 'armv7-a'],
    ['vcvt.s32.f64 s1, d0', 0xeefd0bc0, 'armv8-a', 'armv7-a', 'armv6', 'cortex-m7', 'cortex-m55'],
    ['vfma.f32 s0, s0, s0', 0xeea00a00, 'armv8-a', 'armv7-a', 'cortex-m4', 'cortex-m7', 'cortex-m33', 'cortex-m55'],
    ['vcvtb.f32.f16 s0, s0', 0xeeb20a40, 'armv8-a', 'armv7-a', 'cortex-m4', 'cortex-m7', 'cortex-m33', 'cortex-m55'],
    ['vmov.8 d0[0], r0', 0xee400b10, 'armv8-a', 'armv7-a', 'cortex-m55'],
    ['vcvtb.f64.f16 d0, s0', 0xeeb20b40, 'armv8-a', 'cortex-m7', 'cortex-m55'],
    ['vcvtb.f64.f16 d16, s0', 0xeef20b40, 'armv8-a'],
    ['vcvtb.f16.f64 s0, d16', 0xeeb30b60, 'armv8-a'],
    ['vrintr.f32 s0, s0', 0xeeb60a40, 'armv8-a', 'cortex-m7', 'cortex-m33', 'cortex-m55'],
    ['vrintr.f64 d0, d0', 0xeeb60b40, 'armv8-a', 'cortex-m7', 'cortex-m55'],
    ['vadd.f16 s0, s0, s0', 0xee300900, 'armv8-a', 'cortex-m55'],
  ]) {
    const defining = CPU_NAMES.filter((cpu) => statusOf(cpu, word) === 'defined');
    t.deepEqual(defining, profiles, text);
  }
});

test('Armv6 has no floating point in T32', (t) => {
  const names = decoderFor(PROFILES.armv6).encodings.map(({ name }) => name);
  t.deepEqual(
    names.filter((name) => /^(VADD|VLDR_[AT])/.test(name)),
    ['VADD_f_A2', 'VLDR_A1'],
  );
});

test('half precision and the unconditional encodings may not be made conditional', (t) => {
  t.is(statusOf('armv8-a', 0x0e300900), 'unpredictable');
  t.is(statusOf('armv8-a', 0xee300900, 0x08), 'unpredictable');
  t.is(statusOf('armv8-a', 0xfe000a00, 0x08), 'unpredictable');
  t.is(statusOf('armv8-a', 0xee300a00, 0x08), 'defined');
});

test('FPSCR holds the bits of the profile and no trap enables', (t) => {
  const bits = ['armv8-a', 'armv7-a', 'armv6', 'cortex-m4', 'cortex-m3'].map((cpu) => fpscrBits(PROFILES[cpu]) >>> 0);
  t.deepEqual(bits, [0xffc8009f, 0xffc0009f, 0xf3c0009f, 0xf7c0009f, 0]);
  t.is(runWithFpscr('armv7-a', -1, 0xeef11a10).cpu.r[1] >>> 0, 0xfff7009f);
});

test('a short vector wraps within its bank and repeats a scalar from the first bank', (t) => {
  // vadd.f32 s14, s22, s2 with a length of 3 and a stride of 2
  const { singles, unspecifiedReason } = runWithFpscr('armv6', 0x320000, 0xee3b7a01);
  t.deepEqual(singles.slice(8, 16), [18, 9, 20, 11, 12, 13, 24, 15]);
  t.is(unspecifiedReason, undefined);
});

test('a destination in the first bank makes the operation scalar', (t) => {
  t.deepEqual(runWithFpscr('armv6', 0x30000, 0xee380a0c).singles.slice(0, 2), [40, 1]);
});

test('short vectors that overlap in part or outrun a bank are UNPREDICTABLE', (t) => {
  t.is(runWithFpscr('armv6', 0x10000, 0xee344a80).unspecifiedReason, 'unpredictable');
  t.is(runWithFpscr('armv6', 0x40000, 0xee344b00).unspecifiedReason, 'unpredictable');
});

test('later profiles leave short vectors to the implementation', (t) => {
  t.like(runWithFpscr('armv7-a', 0x10000, 0xee3b7a01), {
    outcome: 'undefined',
    unspecifiedReason: 'implementation-defined',
  });
});
