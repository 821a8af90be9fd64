import test from 'ava';
import { Cpu, PagedMemory } from '../../index.ts';
import { APSR, LR, PRIVILEGED_WORDS, SP, UNDEFINED } from '../../state.ts';
import * as p from './priority.ts';
import * as m from './registers.ts';

const CODE = 0x20000000;
const STACK = 0x20020800;
const [SVC, UDF, BX_LR, NOP, CPSIE_I, PUSH_R0] = [0xdf00, 0xde00, 0x4770, 0xbf00, 0xb662, 0xb401];
const SV_CALL_ACTIVE = 1 << 7;

function record(words) {
  return Object.assign(new Int32Array(PRIVILEGED_WORDS), words);
}

/** A privileged processor in Thread mode on the main stack, with halfwords of code. */
function processor(name, code, words = {}) {
  const memory = new PagedMemory();
  memory.map(CODE, 2 * code.length);
  memory.map(STACK - 0x800, 4096);
  for (const [i, halfword] of code.entries()) memory.write16(CODE + 2 * i, halfword);
  const cpu = new Cpu(memory, name);
  Object.assign(cpu, { pc: CODE, privilegedState: true });
  Object.assign(cpu.r, { [SP]: STACK, [m.MSP]: STACK }, words);
  return cpu;
}

function stepped(...args) {
  const cpu = processor(...args);
  cpu.step();
  return cpu;
}

test('the execution priority is the highest of the masks and the active exceptions', (t) => {
  const priority = (words) => p.executionPriority(record(words));
  t.is(priority({}), 256);
  t.is(priority({ [m.BASEPRI]: 0x60 }), 0x60);
  t.is(priority({ [m.BASEPRI]: 0x60, [m.PRIMASK]: 1 }), 0);
  t.is(priority({ [m.PRIMASK]: 1, [m.FAULTMASK]: 1 }), -1);
  t.is(priority({ [m.IPSR]: p.NMI, [m.FAULTMASK]: 1 }), -2);
  t.is(priority({ [m.BASEPRI]: 0x60, [m.SHCSR]: SV_CALL_ACTIVE, [m.SHPR + 1]: 0x40 << 24 }), 0x40);
});

test('PRIGROUP takes the subpriority out of preemption, and PRIS halves Non-secure priorities', (t) => {
  t.is(p.executionPriority(record({ [m.BASEPRI]: 0x60, [m.AIRCR]: 5 << 8 })), 0x40);
  t.is(p.executionPriority(record({ [m.NS + m.BASEPRI]: 0x40, [m.AIRCR]: m.PRIS })), 0xa0);
  t.is(p.executionPriority(record({ [m.NS + m.PRIMASK]: 1, [m.AIRCR]: m.PRIS })), 0x80);
});

test('of pending exceptions the first by priority, then by number, is due, if it is enabled and can preempt', (t) => {
  const due = (words) => p.dueException(record({ [m.ISER]: 3, [m.ISPR]: 3, ...words }))?.number;
  t.is(due({}), 16);
  t.is(due({ [m.IPR]: 0x2040 }), 17);
  t.is(due({ [m.ISER]: 2 }), 17);
  t.is(due({ [m.ICSR]: m.PENDSVSET }), p.PEND_SV);
  t.is(due({ [m.IPR]: 0x4040, [m.BASEPRI]: 0x40 }), undefined);
  t.is(due({ [m.FAULTMASK]: 1, [m.ICSR]: m.NMIPENDSET }), p.NMI);
});

test('entry stacks eight words, aligns the stack to eight bytes and says so in the xPSR', (t) => {
  const { r, memory, latitude } = stepped('cortex-m3', [SVC], { 0: 7, 12: 9, [LR]: 11, [SP]: STACK + 4 });
  t.is(r[SP], STACK - 32);
  const frame = [0, 4, 5, 6, 7].map((i) => memory.read32(r[SP] + 4 * i));
  t.deepEqual(frame, [7, 9, 11, CODE + 2, (1 << 24) | (1 << 9)]);
  t.deepEqual([r[m.IPSR], r[LR] >>> 0, r[m.SHCSR]], [p.SV_CALL, 0xfffffff9, SV_CALL_ACTIVE]);
  t.deepEqual(
    [0, 4, 12, APSR].map((n) => latitude.unknownBits[n]),
    [-1, 0, -1, -1],
  );
});

test('entry from the process stack leaves the frame there and goes on with the main stack', (t) => {
  const { r } = stepped('cortex-m0', [SVC], { [m.CONTROL]: m.SPSEL, [SP]: STACK + 0x100 });
  t.deepEqual([r[SP], r[m.PSP], r[m.CONTROL], r[LR] >>> 0], [STACK, STACK + 0xe0, 0, 0xfffffffd]);
});

test('an active floating-point context gets the long frame', (t) => {
  const { r } = stepped('cortex-m4', [SVC], { [m.CONTROL]: m.FPCA });
  t.deepEqual([STACK - r[SP], r[LR] >>> 0, r[m.CONTROL]], [0x68, 0xffffffe9, 0]);
});

test('a fault that is disabled or masked escalates, and keeps its cause', (t) => {
  const taken = (words) => {
    const { r } = stepped('cortex-m3', [UDF], words);
    return [r[m.IPSR], r[m.CFSR]];
  };
  t.deepEqual(taken({ [m.SHCSR]: m.USGFAULTENA }), [p.USAGE_FAULT, m.UNDEFINSTR]);
  t.deepEqual(taken({}), [p.HARD_FAULT, m.UNDEFINSTR]);
  t.deepEqual(taken({ [m.SHCSR]: m.USGFAULTENA, [m.PRIMASK]: 1 }), [p.HARD_FAULT, m.UNDEFINSTR]);
  t.is(stepped('cortex-m3', [UDF], { [m.FAULTMASK]: 1 }).latitude.caveat, 'implementation-defined');
});

test('a UsageFault says whether the state, the coprocessor or the caller is its cause', (t) => {
  t.is(stepped('cortex-m3', [0xee00, 0x0a10]).r[m.CFSR], m.NOCP);
  const arm = Object.assign(processor('cortex-m3', [NOP, NOP]), { thumb: false });
  arm.step();
  t.is(arm.r[m.CFSR], m.INVSTATE);
  const told = Object.assign(processor('cortex-m3', [UDF]), { usageFault: m.DIVBYZERO });
  told.step();
  t.deepEqual([told.exception, told.r[m.CFSR], told.usageFault], [UNDEFINED, m.DIVBYZERO, 0]);
});

test('a return undoes entry, and clears FAULTMASK', (t) => {
  const cpu = stepped('cortex-m3', [SVC, NOP, BX_LR], { 0: 7, [SP]: STACK + 4 });
  Object.assign(cpu.r, { 0: 8, [m.FAULTMASK]: 1 });
  cpu.pc = CODE + 4;
  t.is(cpu.step(), 'ok');
  const { r } = cpu;
  t.deepEqual([cpu.pc, r[0], r[SP], r[m.IPSR], r[m.SHCSR], r[m.FAULTMASK]], [CODE + 2, 7, STACK + 4, 0, 0, 0]);
});

test('a return from an exception that is not active is INVPC, and stacks nothing', (t) => {
  const { r } = stepped('cortex-m3', [BX_LR], { [m.IPSR]: p.SV_CALL, [LR]: 0xfffffff9 });
  t.deepEqual([r[m.IPSR], r[m.CFSR], r[SP], r[LR] >>> 0], [p.HARD_FAULT, m.INVPC, STACK, 0xfffffff9]);
});

test('EXC_RETURN is only an address in Thread mode', (t) => {
  const { pc, r } = stepped('cortex-m3', [BX_LR], { [LR]: 0xfffffff9 });
  t.deepEqual([pc >>> 0, r[SP]], [0xfffffff8, STACK]);
});

test('an interrupt that is unmasked is taken, and becomes active', (t) => {
  const { r } = stepped('cortex-m3', [CPSIE_I], { [m.PRIMASK]: 1, [m.ISER]: 2, [m.ISPR]: 2 });
  t.deepEqual([r[m.IPSR], r[m.ISPR], r[m.IABR]], [17, 0, 2]);
});

test('a push below the stack limit is STKOF, and one down to it is not', (t) => {
  const status = (sp) => stepped('cortex-m33', [PUSH_R0], { [SP]: sp, [m.MSPLIM]: STACK }).r[m.CFSR];
  t.deepEqual([status(STACK), status(STACK + 4)], [m.STKOF, 0]);
});

test('a Non-secure handler sees none of the Secure registers', (t) => {
  const irq = { [m.PRIMASK]: 1, [m.ISER]: 1, [m.ISPR]: 1, [m.ITNS]: 1 };
  const { r, memory } = stepped('cortex-m33', [CPSIE_I], { ...irq, 0: 1, 4: 2, 11: 3 });
  t.deepEqual([r[m.NONSECURE], r[0], r[4], r[11]], [1, 0, 0, 0]);
  t.deepEqual(
    [0, 8, 36].map((at) => memory.read32(r[m.MSP] + at) >>> 0),
    [0xfefa125b, 2, 3],
  );
});
