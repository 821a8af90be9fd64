import test from 'ava';
import { formatValue } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { KEYS_BY_NAME } from '../../corpora/case/state-keys.ts';
import { Batch } from '../../oracle/batch.ts';
import { Cpu, EXECUTE, enterHandler, enterSupervisorMode, PagedMemory, READ, readCpsr, writeCpsr } from '../index.ts';
import { MEMORY_FAULT, PRIVILEGED_WORDS } from '../state.ts';
import { wellFormedWords } from '../table/testing/words.ts';
import { CPSR, MODES, PAN_BIT } from './registers.ts';

function run(cpu, code, initial) {
  const batch = Batch.of([parseCase({ cpu, isa: code[0].length === 8 ? 'a32' : 't32', code, initial })]);
  const { words } = batch.reference.get(0);
  const state = { unspecifiedReason: batch.referenceRuns[0].unspecifiedReason };
  for (const [name, key] of KEYS_BY_NAME) {
    const text = formatValue(key, words);
    state[name] = text.startsWith('0x') ? Number(text) : text;
  }
  return state;
}

// QEMU returns only with SUBS and MOVS, so these values are worked out from the manual.
test('every flag-setting ALU write to the PC restores the SPSR, having used the old carry', (t) => {
  const start = { cpsr: '0x20000012', r1: '0x3300', r2: '0x1100', spsr: '0x90000010', lr: '0x7', lr_usr: '0x9' };
  const targets = {
    e011f002: 0x1100,
    e031f002: 0x2200,
    e051f002: 0x2200,
    e071f002: 0xffffde00,
    e091f002: 0x4400,
    e2b1f003: 0x3304,
    e2d1f004: 0x32fc,
    e0f1f002: 0xffffde00,
    e191f002: 0x3300,
    e1b0f002: 0x1100,
    e1d1f002: 0x2200,
    e3f0f003: 0xfffffffc,
  };
  for (const cpu of ['armv4t', 'armv8-a']) {
    for (const [word, pc] of Object.entries(targets)) {
      t.like(run(cpu, [word], start), { pc, cpsr: 0x90000010, lr: 9, lr_irq: 7, unspecifiedReason: undefined }, word);
    }
  }
});

test('a return restores T, IT and E, and is UNPREDICTABLE without an SPSR', (t) => {
  const spsr = '0x00000a3f';
  t.like(run('armv7-a', ['f3de 8f04'], { mode: 'abt', lr: '0x1007', spsr }), { pc: 0x1002, cpsr: 0xa3f, itstate: 8 });
  for (const mode of ['usr', 'sys']) t.is(run('armv7-a', ['e1b0f00e'], { mode }).unspecifiedReason, 'unpredictable');
});

test('a bad mode is UNPREDICTABLE in Armv7, and in Armv8 sets IL, which makes the next instruction UNDEFINED', (t) => {
  const code = ['e321f005', 'e1a00000'];
  t.is(run('armv7-a', code, { mode: 'irq' }).unspecifiedReason, 'unpredictable');
  t.like(run('armv8-a', code, { mode: 'irq' }), { outcome: 'undefined', spsr_und: 0x100012, cpsr: 0x9b });
  t.like(run('armv8-a', ['e1b0f00e'], { mode: 'irq', spsr: '0x80000005' }), {
    cpsr: 0x80100012,
    unspecifiedReason: undefined,
  });
  t.is(run('armv8-a', ['e321f016'], { mode: 'irq' }).unspecifiedReason, 'implementation-defined');
});

test('exception entry sets the mode, the masks, LR, the SPSR and the vector', (t) => {
  const usr = { mode: 'usr' };
  t.like(run('armv7-a', ['f7f0 a000'], usr), { vector: 4, cpsr: 0x9b, lr: 0x20000002, spsr: 0x30, pc: 0x20000000 });
  t.like(run('armv7-a', ['bf1c', 'df00', 'bf00'], usr), { vector: 8, cpsr: 0x93, lr: 0x20000004, spsr: 0x1830 });
  t.like(run('armv6', ['be00'], usr), { vector: 12, cpsr: 0x197, lr: 0x20000004, outcome: 'breakpoint' });
  t.like(run('armv5te', ['6800'], usr), { vector: 16, cpsr: 0x97, lr: 0x20000008, outcome: 'memory-fault' });
});

test('before Thumb-2, a wide word that is not a call runs as its two halves', (t) => {
  t.like(run('armv4t', ['f805 fd35'], { lr: '0x1000' }), { outcome: 'ok', pc: 0x100a, lr: 0x20000003 });
});

test('CPACR gates floating point and Advanced SIMD by privilege', (t) => {
  for (const word of ['ee300a00', 'f2200800']) {
    const outcome = (mode, cpacr) => run('armv7-a', [word], { mode, ...(cpacr && { cpacr }) }).outcome;
    t.deepEqual(
      [outcome('usr'), outcome('svc', '0x0'), outcome('svc', '0x500000'), outcome('usr', '0x500000')],
      ['ok', 'undefined', 'ok', 'undefined'],
    );
  }
});

test('a library user can take an exception and return from it', (t) => {
  const memory = new PagedMemory();
  memory.map(0, 0x2000, READ | EXECUTE);
  const write = (address, ...words) => memory.writeBytes(address, new Uint8Array(Uint32Array.from(words).buffer));
  write(0x8, 0xe3a00005, 0xe1b0f00e); // mov r0, #5; movs pc, lr
  write(0x1000, 0xef000000, 0xe2800001); // svc 0; add r0, r0, #1
  const cpu = new Cpu(memory, 'armv4t');
  enterSupervisorMode(cpu);
  t.is(readCpsr(cpu), 0xd3);
  writeCpsr(cpu, 0x10);
  cpu.pc = 0x1000;
  t.is(cpu.step(), 'svc');
  enterHandler(cpu);
  t.deepEqual([cpu.run(3), cpu.r[0], cpu.pc, readCpsr(cpu)], [3, 6, 0x1008, 0x10]);
  cpu.pc = 0x5000;
  t.deepEqual([cpu.step(), cpu.r[14], readCpsr(cpu)], ['memory-fault', 0x5004, 0x97]);
});

test('with PAN set, every encoding that accesses memory is IMPLEMENTATION DEFINED', (t) => {
  const cpu = new Cpu(new PagedMemory(), 'armv8-a');
  const comparedFault = (instruction) => {
    cpu.load(new Int32Array(PRIVILEGED_WORDS).fill(MODES.svc, CPSR, CPSR + 1), 0, PRIVILEGED_WORDS);
    enterSupervisorMode(cpu);
    writeCpsr(cpu, readCpsr(cpu) | PAN_BIT);
    cpu.execute(instruction);
    return cpu.exception === MEMORY_FAULT && cpu.latitude.unspecifiedReason === undefined;
  };
  const missed = cpu.decoder.encodings.filter((encoding) =>
    wellFormedWords(encoding, 12).some((word) =>
      comparedFault(cpu.decoder.decode(word, cpu.decoder.context(encoding.isa === 't32'))),
    ),
  );
  t.deepEqual(
    missed.map(({ name }) => name),
    [],
  );
});

test('a word that only its mode makes UNDEFINED may trap though its condition fails', (t) => {
  const unspecifiedReasonOf = (word) =>
    Batch.of([parseCase({ cpu: 'armv7-a', isa: 'a32', code: [word] })]).referenceRuns[0].unspecifiedReason;
  // With EQ: SMC, VMRS from FPSID, MRC from SCTLR, and VMRS from the FPSCR, which User mode may read.
  const open = 'implementation-defined';
  t.deepEqual(['01600070', '0ef00a10', '0e110f10', '0ef10a10'].map(unspecifiedReasonOf), [open, open, open, undefined]);
});
