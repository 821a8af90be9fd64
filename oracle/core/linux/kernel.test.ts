import test from 'ava';
import fc from 'fast-check';
import { Cpu, READ, WRITE } from '../../../emulator/index.ts';
import { AddressSpace, MAPPINGS_END, MEMORY_LIMIT } from './address-space.ts';
import { Kernel } from './kernel.ts';

const DATA = 0x10000;
const [BRK, MUNMAP, MPROTECT, WRITEV, MMAP2] = [45, 91, 125, 146, 192];
const [ANONYMOUS, FIXED] = [0x22, 0x32];

function boot() {
  const space = new AddressSpace();
  space.load(DATA, 4096, new Uint8Array(), READ | WRITE);
  const cpu = new Cpu(space.memory);
  const written = [];
  const streams = { read: () => 0, write: (_, bytes) => written.push(...bytes), isTerminal: () => false };
  const kernel = new Kernel(cpu, space, streams);
  const call = (number, ...args) => {
    cpu.r.set(args);
    cpu.r[7] = number;
    kernel.systemCall();
    return cpu.r[0];
  };
  return { call, memory: space.memory, written };
}

test('every call but the listed ones returns ENOSYS', (t) => {
  const { call } = boot();
  const numbers = [...Array(500).keys(), ...Array.from({ length: 8 }, (_, n) => 0xf0000 + n)];
  const served = numbers.filter((number) => call(number, 1, DATA, 0, 0, DATA) !== -38);
  t.deepEqual(served, [1, 3, 4, 6, 45, 78, 91, 122, 125, 146, 192, 248, 256, 263, 403, 0xf0005]);
});

test('the heap comes back zeroed, and stops at a mapping and at the limit', (t) => {
  const { call, memory } = boot();
  const start = call(BRK, 0);
  t.is(call(BRK, start + 10), start + 10);
  memory.write8(start, 1);
  call(BRK, start);
  t.false(memory.allows(start, 1, READ));
  call(BRK, start + 10);
  t.is(memory.read8(start), 0);
  t.is(call(BRK, start + MEMORY_LIMIT), start + 10);
  t.is(call(MMAP2, start + 0x2000, 1, READ, FIXED), start + 0x2000);
  t.is(call(BRK, start + 0x2001), start + 10);
});

test('mappings keep their permissions, and give their room back', (t) => {
  const { call, memory } = boot();
  const size = MEMORY_LIMIT - 4096;
  const address = call(MMAP2, 0, size, READ, ANONYMOUS);
  t.is(address >>> 0, MAPPINGS_END - size);
  t.false(memory.allows(address, 1, WRITE));
  t.is(call(MPROTECT, address, 1, WRITE), 0);
  t.true(memory.allows(address, 1, WRITE));
  t.is(call(MMAP2, 0, 1, READ, ANONYMOUS), -12);
  t.is(call(MUNMAP, address, size), 0);
  t.is(call(MPROTECT, address, 1, WRITE), -12);
  t.is(call(MMAP2, 0, size, READ, ANONYMOUS), address);
});

test('writev stops at a bad buffer', (t) => {
  const { call, memory, written } = boot();
  memory.writeBytes(DATA, new Uint8Array(Uint32Array.of(DATA + 16, 2, 0, 1, 0x0201).buffer));
  t.deepEqual([call(WRITEV, 1, DATA, 2), call(WRITEV, 1, DATA + 8, 1), written], [2, -14, [1, 2]]);
});

test('no arguments make a call throw', (t) => {
  const number = fc.constantFrom(3, 4, 6, BRK, 78, MUNMAP, 122, MPROTECT, WRITEV, MMAP2, 263, 397, 403);
  const word = fc.oneof(fc.integer(), fc.constantFrom(0, 1, FIXED, 4096, DATA, DATA + 4095, MAPPINGS_END, -4096));
  const property = fc.property(
    fc.array(fc.tuple(number, word, word, word, word, word), { size: 'medium' }),
    (calls) => {
      const { call } = boot();
      for (const args of calls) call(...args);
    },
  );
  t.notThrows(() => fc.assert(property, { seed: 1 }));
});
