import { readFileSync } from 'node:fs';
import test from 'ava';
import { parseCase } from '../../../corpora/case/parse/case.ts';
import { readCases } from '../../../corpora/case/read.ts';
import { packageFile } from '../../../corpora/package.ts';
import { behaviourFile } from '../../../corpora/regression/shipped.ts';
import { Batch } from '../../../oracle/batch.ts';
import { Cpu, enterHandler, enterSupervisorMode, PagedMemory, readCpsr } from '../../index.ts';
import { PROFILES } from '../../profile.ts';
import { APSR } from '../../state.ts';
import { decoderFor } from '../../table/decoder.ts';
import { wellFormedWords } from '../../table/testing/words.ts';
import { behavioursOf, ruleOf } from '../registry.ts';

const CHIPS = [PROFILES.arm7tdmi, PROFILES['arm946e-s']];

const referenceRun = (cpu, code, initial = {}) =>
  Batch.of([parseCase({ cpu, isa: code.length >= 8 ? 'a32' : 't32', code: code.split(' '), initial })])
    .referenceRuns[0];

for (const profile of CHIPS) {
  const { name } = profile;

  test(`${name}: each behaviour has a corpus case, which rests on it`, (t) => {
    const shown = new Set();
    for (const parsed of readCases([false, true].map((privileged) => behaviourFile(name, privileged)))) {
      const { unspecifiedReason, behaviours } = Batch.of([parsed]).referenceRuns[0];
      const [behaviour] = parsed.name.split(':');
      t.is(unspecifiedReason, undefined, parsed.name);
      t.true(behaviours.includes(behaviour), parsed.name);
      shown.add(behaviour);
    }
    t.deepEqual([...shown].sort(), behavioursOf(profile).sort());
  });

  test(`${name}: the manual states each behaviour`, (t) => {
    const page = readFileSync(packageFile('docs/chips.md'), 'utf8');
    for (const behaviour of behavioursOf(profile)) {
      const row = page.split('\n').find((line) => line.startsWith(`| \`${behaviour}\``));
      t.true(row?.includes(ruleOf(behaviour)), behaviour);
    }
  });

  test(`${name}: a word that the architecture does not define says which behaviour does`, (t) => {
    const [chip, architecture] = [profile, PROFILES[profile.architecture]].map(decoderFor);
    const unexplained = chip.encodings.filter((encoding) =>
      wellFormedWords(encoding, 200).some((word) => {
        const [own, general] = [chip, architecture].map((d) => d.decode(word, d.context(encoding.isa === 't32')));
        return own.status === 'defined' && general.status !== 'defined' && own.settledBy === undefined;
      }),
    );
    t.deepEqual(
      unexplained.map((encoding) => encoding.name),
      [],
    );
  });
}

test('a word that only the chip defines rests on it even where its condition fails', (t) => {
  t.deepEqual(referenceRun('arm7tdmi', '08a00000').behaviours, ['empty-list-pc']);
  t.deepEqual(referenceRun('arm7tdmi', '0580f000').behaviours, []);
});

// The flags of these cases were computed with zayd's published model of the multiplier.
test('C after a multiply is that of the published model, whichever cycle the multiplier stops in', (t) => {
  const cases = readCases([packageFile('emulator/quirks/chips/testing/multiply-carry.jsonl')]);
  const { reference, referenceRuns } = Batch.of(cases);
  for (const [i, { name, expected }] of cases.entries()) {
    t.is(reference.get(i).words[APSR], expected.state.words[APSR], name);
    t.is(referenceRuns[i].unknown, undefined);
  }
});

test('what no source settles stays open', (t) => {
  const data = { r1: '0x20020000' };
  const open = [
    ['arm7tdmi', 'e1a00f11'], // the PC as a shift amount
    ['arm7tdmi', 'e5bf0004'], // write-back to the PC
    ['arm7tdmi', 'e1d1f0b0', data], // LDRH into the PC
    ['arm7tdmi', 'e12fff11 e51ff00c', { r1: '0x20000006' }], // an unaligned literal into the PC
    ['arm7tdmi', 'e1c100d0', data], // later LDRD
    ['arm7tdmi', 'e16f0f11'], // later CLZ
    ['arm7tdmi', 'e3000000'], // later MOVW
    ['arm7tdmi', 'e1b0f00e'], // MOVS PC in User mode
    ['arm7tdmi', 'e1a0f001', { r1: '0x20000042' }], // an ALU write of an unaligned PC
    ['arm7tdmi', 'e330f000', { cpsr: '0x13', spsr: '0x30' }], // TEQP into Thumb
    ['arm7tdmi', 'e8d10000', { cpsr: '0x13', ...data }], // an empty list of User registers
    ['arm946e-s', 'b400', { sp: '0x20020100' }], // an empty PUSH
    ['arm946e-s', 'e5b11004', data], // a load into its base
    ['arm946e-s', 'e0000190'], // MUL with Rd = Rm
    ['arm946e-s', 'e12fff11', { r1: '0x20000042' }],
  ];
  for (const [cpu, code, initial] of open)
    t.is(referenceRun(cpu, code, initial).unspecifiedReason, 'unpredictable', code);
  t.is(referenceRun('armv4t', 'e0910392').unknown.bits[16], 3 << 28);
  t.is(referenceRun('arm7tdmi', 'e6000010').unspecifiedReason, undefined);
});

const FIRMWARE = [
  'ea000001 eafffffe ea000007', // the vectors: reset, undefined, SVC
  'e3a0db02 e321f010 e3a0dc07', // a stack for Supervisor mode, then to User mode and its stack
  'e28f0001 e12fff10', // to Thumb
  '20072180 df01c103 46c0de00', // r1 = 0x80; r0 = 7; stmia r1!, {r0, r1}; svc 1; udf
  'e92d4000 e14f4000', // the handler: push {lr}; mrs r4, spsr
  'e5112004 e15130b7 e8fd8000', // ldr r2, [r1, #-4]; ldrh r3, [r1, #-7]; ldm sp!, {pc}^
].flatMap((line) => line.split(' ').map((word) => Number.parseInt(word, 16)));

for (const [name, storedBase, halfword] of [
  ['arm7tdmi', 0x88, 0x07000000],
  ['arm946e-s', 0x80, 7],
]) {
  test(`${name}: the library runs a flat binary through its modes`, (t) => {
    const memory = new PagedMemory();
    memory.map(0, 0x1000);
    memory.writeBytes(0, new Uint8Array(Uint32Array.from(FIRMWARE).buffer));
    const cpu = new Cpu(memory, name);
    enterSupervisorMode(cpu);
    t.is(cpu.run(100), 9);
    t.deepEqual([readCpsr(cpu), cpu.r[13]], [0x93, 0x800]);
    enterHandler(cpu);
    t.is(cpu.run(6), 6);
    t.deepEqual([cpu.r[2], cpu.r[3], cpu.r[4]], [storedBase, halfword, 0x30]);
    t.deepEqual([readCpsr(cpu), cpu.r[13], cpu.pc], [0x30, 0x700, 0x28]);
    t.is(cpu.step(), 'undefined');
    t.is(cpu.latitude.unspecifiedReason, undefined);
  });
}

test('a case is open where BX leaves the PC past the code, but the word to fetch half inside it', (t) => {
  const unspecifiedReasonFrom = (pc) =>
    Batch.of([parseCase({ cpu: 'arm7tdmi', isa: 't32', code: ['4778', '46c0'], initial: { pc } })]).referenceRuns[0]
      .unspecifiedReason;
  t.deepEqual(['0x20000000', '0x20000002'].map(unspecifiedReasonFrom), [undefined, 'implementation-defined']);
});
