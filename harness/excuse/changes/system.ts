/** A mask, a control or a rule of exception entry is ignored. These follow from the keys of a privileged state. */

import type { StateKey } from '../../../corpora/case/key.ts';
import { keysOf } from '../../../corpora/case/state-keys.ts';
import { NAMED_BITS } from '../../../corpora/known/bits.ts';
import { range } from '../../../corpora/range.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { type CpuName, PROFILES } from '../../../emulator/profile.ts';
import { LR, OK, PRIVILEGED_WORDS, USER_WORDS } from '../../../emulator/state.ts';
import * as m from '../../../emulator/system/m/registers.ts';
import { modeOf } from '../../../emulator/system/psr.ts';
import { spsrWord } from '../../../emulator/system/registers.ts';
import { type Change, EXECUTING, family } from './change.ts';
import { ofMpu } from './mpu.ts';
import { DISTORTIONS, OFFSETS } from './values.ts';

/** Some bits of the privileged state. */
interface Part {
  readonly name: string;
  readonly words: (cpu: Cpu) => readonly number[];
  readonly bits: number;
}

/** The fields that the manual names, by their register. The core's constants give their bits. */
const M_FIELDS: Readonly<Record<string, readonly string[]>> = {
  control: ['NPRIV', 'SPSEL', 'FPCA', 'SFPA'],
  ccr: ['NONBASETHRDENA', 'DIV_0_TRP'],
  shcsr: ['MEMFAULTENA', 'BUSFAULTENA', 'USGFAULTENA', 'SECUREFAULTENA'],
  aircr: ['PRIGROUP', 'PRIS'],
  fpccr: ['LSPACT', 'LSPEN', 'CLRONRET', 'TS'],
  mpu_ctrl: ['MPU_ENABLE', 'HFNMIENA', 'PRIVDEFENA'],
};

function fieldsOf(register: string): [name: string, bits: number][] {
  const ofCpsr = Object.entries(NAMED_BITS).filter(([name]) => register === 'cpsr' && name.startsWith('CPSR.'));
  return [
    ...ofCpsr.map(([name, { bits }]): [string, number] => [name.slice(5), bits]),
    ...Object.entries(m).flatMap(([name, bits]): [string, number][] =>
      M_FIELDS[register]?.includes(name) ? [[name.replace('MPU_', ''), Number(bits)]] : [],
    ),
  ];
}

/** A register's banks, and the like registers of each mode, go wrong together. */
function registerOf({ name }: StateKey): string {
  return name.replace(/_ns$/, '').replace(/^spsr_.*/, 'spsr');
}

function partsOf(cpu: CpuName): Part[] {
  const keys = keysOf(PROFILES[cpu], PRIVILEGED_WORDS).filter(
    ({ word, name }) => word >= USER_WORDS && !/^(r\d+|sp|lr)_|^[mp]sp(_ns)?$|^vector|^mpu_r/.test(name),
  );
  return [...new Set(keys.map(registerOf))].flatMap((register) => {
    const own = keys.filter((key) => registerOf(key) === register);
    const all = own.map(({ word }) => word);
    const words = register === 'spsr' ? (at: Cpu) => all.filter((word) => word === spsrWord(modeOf(at))) : () => all;
    const [name, { bits }] = [register.toUpperCase(), own[0]];
    const fields = fieldsOf(register);
    const others = range(0, 32).filter((bit) => (bits >>> bit) & 1 && !fields.some(([, each]) => each === 1 << bit));
    return [
      ...fields.map(([field, mask]) => ({ name: `${name}.${field}`, words, bits: mask })),
      { name, words, bits },
      ...(bits === 1 ? [] : others).map((bit) => ({ name: `bit ${bit} of ${name}`, words, bits: 1 << bit })),
    ];
  });
}

function idOf({ name }: Part): string {
  return name.replace(/^bit (\d+) of (.*)/, '$2-bit-$1');
}

/** Gives a part other bits until the function that this returns is called. What is written meanwhile stays. */
function forcing(cpu: Cpu, { words, bits }: Part, value: number): () => void {
  const { r } = cpu;
  const held = words(cpu).map((word) => ({ word, error: (r[word] ^ value) & bits }));
  for (const { word, error } of held) r[word] ^= error;
  return () => {
    for (const { word, error } of held) if (((r[word] ^ value) & bits) === 0) r[word] ^= error;
  };
}

function ofPart(part: Part): Change[] {
  const as = (id: string, words: string, does: Change['does']): Change => ({
    id: `${idOf(part)}-${id}`,
    text: `${part.name} ${words}`,
    stage: EXECUTING,
    does,
  });
  const taken = (id: string, value: number): Change =>
    as(`as-${id}`, `is taken as ${id}`, ({ cpu, instruction, execute }) => {
      const release = forcing(cpu, part, value);
      execute(instruction);
      release();
    });
  const left = (id: string, words: string, of: (value: number, old: number) => number): Change =>
    as(id, words, ({ cpu, instruction, execute }) => {
      const old = cpu.r.slice();
      execute(instruction);
      for (const word of part.words(cpu)) cpu.r[word] ^= (cpu.r[word] ^ of(cpu.r[word], old[word])) & part.bits;
    });
  // The instruction itself reads and writes it as it should.
  const ignored = as('ignored', 'has no effect on exceptions', ({ cpu, instruction, execute }) => {
    let release = forcing(cpu, part, 0);
    const run = (): void => {
      release();
      instruction.run(cpu);
      release = forcing(cpu, part, 0);
    };
    execute({ ...instruction, run });
    release();
  });
  return [
    ignored,
    taken('clear', 0),
    taken('set', -1),
    left('kept', 'is left as it was', (_, old) => old),
    left('cleared', 'is cleared', () => 0),
    left('set', 'is set', () => -1),
  ];
}

export const ofSystem = family((cpu: CpuName): Change[] => [
  ...[...OFFSETS, ...DISTORTIONS.filter(([id]) => /^bit-[0-6]-/.test(id))].map(
    ([id, words, of]): Change => ({
      id: `entry-LR-${id}`,
      text: `exception entry writes LR ${words}`,
      stage: EXECUTING,
      does({ cpu: at, instruction, execute }) {
        execute(instruction);
        if (at.exception !== OK && at.privilegedState) at.r[LR] = of(at.r[LR]);
      },
    }),
  ),
  ...(PROFILES[cpu].features.has('pmsa') ? ofMpu(PROFILES[cpu].version) : []),
  ...partsOf(cpu).flatMap(ofPart),
]);
