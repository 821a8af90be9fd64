import test from 'ava';
import { formatAccesses, formatCycles } from '../corpora/case/bus.ts';
import { parseAccesses } from '../corpora/case/parse/bus.ts';
import { arePermitted } from './accesses.ts';
import { referenceBuses } from './core/reference-bus.ts';
import { batchOf } from './testing/backends.ts';

const DATA = 0x20020000;
/** `@n` stands for the address n bytes into the data page. */
const placed = (text) => text.replace(/@(\d+)/g, (_, offset) => `0x${(DATA + Number(offset)).toString(16)}`);

function run(cpu, code, initial = {}) {
  const isa = code.length === 8 ? 'a32' : 't32';
  const batch = batchOf({ cpu, isa, code: code.split(', '), initial: { r1: DATA, ...initial } });
  return { profile: batch.profile, bus: referenceBuses(batch)[0] };
}

// biome-ignore format: a table
const ACCESSES = [
  ['ldrb', 'armv7-a', 'e5d10000', {}, ['read 1 @0'], ['read 4 @0', 'read 1 @1', 'write 1 @0', 'none', 'read 1 @0, read 1 @0']],
  ['str', 'armv7-a', 'e5810000', {}, ['write 4 @0'], ['write 2 @0, write 2 @2', 'write 4 @0, write 4 @0', 'read 4 @0, write 4 @0']],
  ['a failed ldreq', 'armv7-a', '05910000', {}, ['none'], ['read 4 @0']],
  ['pld', 'armv7-a', 'f5d1f000', {}, ['none'], ['read 1 @0']],
  ['a failed strex', 'armv7-a', 'e1810f92', {}, ['none'], ['write 4 @0']],
  ['ldrd', 'armv7-a', 'e1c120d0', {}, ['read 8 @0', 'read 4 @4, read 4 @0'], ['read 4 @0', 'read 16 @0']],
  ['an unaligned ldr', 'armv7-a', 'e5910002', {}, ['read 4 @2', 'read 2 @2, read 1 @4, read 1 @5', 'read 4 @0, read 4 @4'], ['read 4 @0', 'read 16 @0']],
  ['an unaligned str', 'armv7-a', 'e5810002', {}, ['write 2 @2, write 2 @4'], ['write 4 @0, write 4 @4']],
  ['a rotated ldr', 'armv5te', 'e5910002', {}, ['read 4 @0', 'read 4 @2'], ['read 4 @0, read 4 @4']],
  ['vst1.16 {d0}', 'armv7-a', 'f401074f', {}, ['write 2 @0, write 2 @2, write 2 @4, write 2 @6', 'write 8 @0'], ['write 1 @0, write 1 @1, write 6 @2']],
  ['vld1.8 {d0[], d1[]}', 'armv7-a', 'f4a10c2f', {}, ['read 1 @0'], ['read 1 @0, read 1 @0']],
  ['two loads', 'cortex-m3', '6808, 6848', {}, ['read 4 @0, read 4 @4'], ['read 8 @0']],
  ['stmdb', 'arm7tdmi', 'e901000c', { r1: DATA + 8 }, ['write 4 @0, write 4 @4', 'write 4 @0 N, write 4 @4 S unlocked'], ['write 4 @4, write 4 @0', 'write 8 @0', 'write 4 @0 N, write 4 @4 N']],
  ['swp', 'arm7tdmi', 'e1010092', {}, ['read 4 @0 N locked, write 4 @0 N locked', 'read 4 @0 unlocked, write 4 @0'], ['read 4 @0, write 4 @0 unlocked', 'read 4 @0, write 4 @0 S', 'write 4 @0, read 4 @0']],
  ['an odd ldrsh', 'arm7tdmi', 'e1d100f1', {}, ['read 2 @0', 'read 2 @1', 'read 1 @1'], ['read 1 @0']],
];

for (const [name, cpu, code, initial, permitted, refused] of ACCESSES) {
  test(`the accesses of ${name} on ${cpu}`, (t) => {
    const { profile, bus } = run(cpu, code, initial);
    const isPermitted = (text) => arePermitted(profile, parseAccesses(placed(text), []), bus);
    t.deepEqual([...permitted, ...refused].filter(isPermitted), permitted, formatAccesses(bus.accesses));
  });
}

// biome-ignore format: a table
const CYCLES = [
  ['mov', 'e1a00001', {}, '0N 1S 0I'],
  ['a failed ldreq', '05910000', {}, '0N 1S 0I'],
  ['a shift by a register', 'e1a00211', {}, '0N 1S 1I'],
  ['Thumb lsls r0, r2', '4090', {}, '0N 1S 1I'],
  ['mov pc', 'e1a0f00e', { lr: 0x100 }, '1N 2S 0I'],
  ['Thumb mov pc', '46f7', { lr: 0x100 }, '1N 2S 0I'],
  ['teqp', 'e330f000', { mode: 'svc', spsr: 0x13 }, '0N 1S 0I'],
  ['msr', 'e128f000', {}, '0N 1S 0I'],
  ['b', 'ea000010', {}, '1N 2S 0I'],
  ['Thumb beq, not taken', 'd010', {}, '0N 1S 0I'],
  ['Thumb bl', 'f000 f810', {}, '1N 3S 0I'],
  ['ldr', 'e5910000', {}, '1N 1S 1I'],
  ['ldr pc', 'e591f000', {}, '2N 2S 1I'],
  ['str', 'e5810000', {}, '2N 0S 0I'],
  ['ldm of three', 'e891001c', {}, '1N 3S 1I'],
  ['ldm of two and the pc', 'e891800c', {}, '2N 4S 1I'],
  ['an exception return of two and the pc', 'e8d1800c', { mode: 'svc', spsr: 0x10 }, '2N 4S 1I'],
  ['an exception return of the pc alone', 'e8d18000', { mode: 'svc', spsr: 0x10 }, '2N 2S 1I'],
  ['pop {r0, pc}', 'bd01', { sp: DATA }, '2N 3S 1I'],
  ['push {r0, lr}', 'b501', { sp: DATA + 8 }, '2N 1S 0I'],
  ['swp', 'e1010092', {}, '2N 1S 1I'],
  ['mul by 0xff', 'e0000291', { r2: 0xff }, '0N 1S 1I'],
  ['mul by 0x100', 'e0000291', { r2: 0x100 }, '0N 1S 2I'],
  ['mul by 0xff000000', 'e0000291', { r2: 0xff000000 }, '0N 1S 3I'],
  ['mla by 0x1000000', 'e0203291', { r2: 0x1000000 }, '0N 1S 5I'],
  ['smull by -1', 'e0c30291', { r2: 0xffffffff }, '0N 1S 2I'],
  ['umull by -1', 'e0830291', { r2: 0xffffffff }, '0N 1S 5I'],
  ['umlal by 1', 'e0a30291', { r2: 1 }, '0N 1S 3I'],
  ['Thumb muls, by its destination', '4348', { r0: 0x10000 }, '0N 1S 3I'],
  ['svc', 'ef000000', { mode: 'svc' }, '1N 2S 0I'],
  ['udf', 'e7f000f0', { mode: 'svc' }, '1N 2S 1I'],
  ['an empty list, which the data sheet leaves out', 'e8810000', {}, undefined],
];

test("the ARM7TDMI's cycles are those of its data sheet", (t) => {
  for (const [name, code, initial, expected] of CYCLES) {
    const { cycles } = run('arm7tdmi', code, initial).bus;
    t.is(cycles && formatCycles(cycles), expected, name);
  }
  t.is(run('armv7-a', 'e1a00001').bus.cycles, undefined);
});
