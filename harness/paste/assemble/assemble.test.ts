import { join } from 'node:path';
import test from 'ava';
import { formatCase, formatResult } from '../../../corpora/case/format.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { CPU_NAMES } from '../../../emulator/profile.ts';
import { Batch } from '../../../oracle/batch.ts';
import { findTool } from '../../../oracle/tools/find.ts';
import { requireTool } from '../../../oracle/tools/tools.ts';
import { folderWith } from '../../testing/cli.ts';
import { casesFrom } from '../source.ts';

/** The code, and the core's final state as numbers. */
async function run(asm, more = {}) {
  const [parsed] = await casesFrom({ files: [], settings: [], asm, ...more });
  const state = formatResult(parsed.profile, Batch.of([parsed]).reference.get(0));
  const numbers = Object.entries(state).map(([key, value]) => [key, /^0x/.test(value) ? Number(value) : value]);
  return { ...Object.fromEntries(numbers), code: formatCase(parsed).code.join() };
}

const ARMASM = `; Sums a table.
    AREA sum, CODE, READONLY
N   EQU 3
    ENTRY
start
    MOV R0, #0 ; add r0, r0, #1
    LDR R1, =table
    MOV R2, #N
loop LDR R3, [R1], #4 ; it's next
    ADD R0, R0, R3
    SUBS R2, R2, #1
    BNE loop
    LDR R4, =total
    STR R0, [R4]
    LDREQB R5, text + 1
    LDRH R6, half
    DCI 0xe3a07007
    SWI &11
table DCD 1, 2_10, &10
text DCB "a;b", 0, 1
    ALIGN
half DCW 5
    AREA results, DATA, READWRITE
    SPACE 4
total DCD 0
    END
not assembly`;

const assemblers = [await requireTool('assembler')];
process.env.ARMDIFF_AS = 'llvm-mc';
try {
  assemblers.push(findTool('assembler').path);
} catch {
  test.skip('llvm-mc is not installed', () => {});
}

for (const path of new Set(assemblers)) {
  const check = (title, work) =>
    test.serial(`${path}: ${title}`, (t) => {
      process.env.ARMDIFF_AS = path;
      return work(t);
    });

  check('every CPU has its assembly', async (t) => {
    for (const cpu of CPU_NAMES) t.like(await run('.thumb; subs r0, r1, r2', { cpu }), { code: '1a88' }, cpu);
    t.like(await run('qadd r0, r1, r2; vadd.f32 s0, s0, s1; tt r0, r1', { cpu: 'cortex-m33' }), {
      code: 'fa82 f081,ee30 0a20,e841 f000',
    });
  });

  check('statements, labels and the instruction set', async (t) => {
    t.like(await run('subs r0, r1, r2'), { code: 'e0510002', isa: 'a32' });
    t.like(await run('.thumb; subs r0, r1, r2; addeq r0, #2; .inst 0xebb10002'), { code: '1a88,bf08,3002,ebb1 0002' });
    t.like(await run('subs r0, r1, r2', { cpu: 'cortex-m0' }), { code: '1a88' });
    t.like(await run('mov r0, #3; 1: add r1, #2; subs r0, #1; bne 1b @ comment; nop'), { r1: 6, pc: 0x20000010 });
    t.like(await run('b 0x20000100'), { code: 'ea00003e' });
    t.like(await run('nop; .word 0xe7f000f0'), { outcome: 'undefined' });
    t.like(await run('MOVS R0, #0; ADDEQS R1, R0, #1; Mov Sp, R1'), { sp: 1 });
  });

  check('references are filled in, and pools and labelled data never run', async (t) => {
    for (const isa of ['a32', 't32']) {
      const calls = 'ldr r0, =0x12345679; bl f; b done; f: ldr r1, =v; ldr r1, [r1]; bx lr; done: v: .word 0xe7f0def0';
      t.like(await run(calls, { isa }), { r0: 0x12345679, r1: 0xe7f0def0, outcome: 'ok' });
      const data = 'movw r0, #:lower16:v; movt r0, #:upper16:v; ldr r1, [r0]; .data; .space 0x904; v: .word 9';
      t.like(await run(data, { isa }), { r0: 0x20020904, r1: 9 });
    }
    t.like(await run('ldr r0, =0x12345679', { isa: 't32', settings: ['pc=0x20000002'] }), { r0: 0x12345679 });
    t.like(await run('ldr r0, v; b end; v: .word 5; end:'), { r0: 5, pc: 0x2000000c });
  });

  check('every CPU assembles its newest instructions', async (t) => {
    for (const [cpu, asm] of Object.entries({
      'armv8-a':
        'vadd.f16 s0, s1, s2; vsdot.s8 d0, d1, d2; vmmla.bf16 q0, q1, q2; aese.8 q0, q1; crc32b r0, r1, r2; sb',
      'armv7-a': 'sdiv r0, r1, r2; vfma.f32 q0, q1, q2',
      armv6: 'uadd8 r0, r1, r2; vadd.f64 d0, d1, d2',
      armv5te: 'qadd r0, r1, r2',
      armv4t: 'ldr r0, =0x1234',
      'cortex-m0': 'ldr r0, =0x1234; rev r0, r0',
      'cortex-m3': 'udiv r0, r1, r2',
      'cortex-m4': 'uadd8 r0, r1, r2; vfma.f32 s0, s1, s2',
    })) {
      t.like(await run(asm, { cpu }), { outcome: 'ok' }, cpu);
    }
  });

  check('in a file, ; is a comment in armasm and a separator in GNU syntax', async (t) => {
    const folder = folderWith(t, {
      'sum.s': Buffer.from(`\ufeff${ARMASM.replaceAll('\n', '\r\n')}`, 'utf16le'),
      'bare.s': 'MOV R0, #1 ; set it\nNOP\nMOV R1, #2',
      'gnu.s': '.global _start\n_start: mov r0, #1; mov r1, #2 /* a\n; b */\n',
      'either.s': 'nop\nmov r0, #1; mov r1, #2',
    });
    const sum = await run(join(folder, 'sum.s'));
    t.like(sum, { r0: 19, r4: 0x20020004, r5: 0x3b, r6: 5, r7: 7, outcome: 'svc' });
    t.is(sum.memory['0x20020000'].slice(8, 16), '13000000');
    t.like(await run(join(folder, 'bare.s')), { r0: 1, r1: 2, pc: 0x2000000c });
    t.like(await run(join(folder, 'gnu.s')), { r0: 1, r1: 2 });
    await t.throwsAsync(run(join(folder, 'either.s')), { message: /either.s:2: .*a statement or a comment/ });
  });

  check('Thumb from before UAL sets the flags, and UAL keeps its meaning', async (t) => {
    const old =
      'SBC r4, r3; mov r0, #1; mov r1, r2; add r0, r1; add r0, sp, #4; mov r8, r0; lsl r0, r1, #2; neg r0, r1';
    t.like(await run(old, { cpu: 'armv4t', isa: 't32' }), { code: '419c,2001,1c11,1840,a801,4680,0088,4248' });
    t.like(await run('mov r1, r2; add r0, r1; and r0, r1', { cpu: 'cortex-m0' }), { code: '4611,4408,4008' });
    t.like(await run('sbc r4, r3, r2', { cpu: 'cortex-m3' }), { code: 'eb63 0402' });
  });

  check('in text, ; starts a comment only where it cannot start a statement', async (t) => {
    t.like(await run('mov r1, #7 ; add one\nadd r1, #1 ; done'), { code: 'e3a01007,e2811001' });
    await t.throwsAsync(run('mov r1, #7 ; mvo r2, r1'), { message: /^--asm:1: / });
    await t.throwsAsync(run('mov r1, #7 ; nop\nnop ; a comment'), { message: /^--asm:2: / });
  });

  check("errors point at the user's own line", async (t) => {
    for (const [asm, message, more] of [
      ['nop; nop\n\nmvo r1, r2', /^--asm:3: .*\n +mvo r1, r2$/],
      ['nop\nbl nowhere', /^--asm:2: nowhere is not defined/],
      ['ldr r0, =nowhere', /^--asm:1: nowhere is not defined/],
      ['sdiv r0, r1, r2', /^--asm:1: .*on armv5te/, { cpu: 'armv5te' }],
      ['.thumb; nop', /starts in t32, but --isa is a32/, { isa: 'a32' }],
      ['nop\n.INCBIN "/dev/zero"', /^--asm:2: other files are not read/],
      ['.include "/dev/stdin"', /^--asm:1: other files are not read/],
      ['.rept 2000; nop; .endr', /limit of 1024 instructions/],
      ['.space 0x7fffffff', /passed its limits/],
      ['@ nothing', /no instruction/],
      ['missing.s', /missing.s: no such file/],
    ]) {
      await t.throwsAsync(run(asm, more), { instanceOf: InputError, message }, asm);
    }
  });
}
