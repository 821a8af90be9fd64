/** An operation raises other cumulative FPSCR flags than it should, as where it takes them from the host's. */

import { CUMULATIVE_FLAG, NAMED_BITS } from '../../../corpora/known/bits.ts';
import { holds } from '../../../corpora/known/condition.ts';
import { FLOAT_CLASSES, isFloat } from '../../../corpora/known/facts/classes.ts';
import { laneTypes } from '../../../corpora/known/facts/operands.ts';
import type { Cpu } from '../../../emulator/cpu.ts';
import { IXC } from '../../../emulator/float/index.ts';
import { OK } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import { type Change, dryRun, family, operating } from './change.ts';
import { asMnemonic } from './decoding.ts';

const CUMULATIVE = Object.keys(NAMED_BITS).filter((name) => CUMULATIVE_FLAG.test(name));
export const CUMULATIVE_BITS: number = CUMULATIVE.reduce((all, name) => all | NAMED_BITS[name].bits, 0);

const NO_MEMORY = new Map<number, Int32Array>();

/** What is true of an instruction before it runs. */
type Test = (instruction: Instruction) => (cpu: Cpu) => boolean;

/** Changes which flags the operation raises, where it meets a test. */
function raising(id: string, text: string, of: (raised: number) => number, test: Test = () => () => true): Change {
  return operating(id, text, (instruction) => {
    if (instruction.encoding?.mnemonic === 'VMSR') return undefined;
    const isMet = test(instruction);
    return (cpu) => {
      const before = cpu.fpscr & CUMULATIVE_BITS;
      cpu.fpscr ^= before;
      const applies = isMet(cpu);
      instruction.run(cpu);
      const raised = cpu.fpscr & CUMULATIVE_BITS;
      cpu.fpscr = (cpu.fpscr ^ raised) | before | (applies && cpu.exception === OK ? of(raised) : raised);
    };
  });
}

function hasOperand(float: string): Test {
  return (instruction) => (cpu) => holds({ float }, { instruction, before: { words: cpu.r, memory: NO_MEMORY } });
}

/** VRINTX is the one rounding to a whole number that reports any loss. */
const hasFraction: Test = (instruction) => {
  const rounds = /^V(RINT|CVT)/.test(instruction.encoding?.name ?? '') && isFloat(laneTypes(instruction)?.[0] ?? 'i32');
  const exact = rounds ? asMnemonic(instruction, 'VRINTX') : undefined;
  return (cpu) => exact !== undefined && (dryRun(cpu, exact.run).fpscr & IXC) !== 0;
};

function ofFlag(name: string): Change[] {
  const { bits } = NAMED_BITS[name];
  const own = name.replace('FPSCR.', '');
  const [lose, gain] = [(raised: number) => raised & ~bits, (raised: number) => raised | bits];
  const withOthers = CUMULATIVE.filter((other) => other !== name).flatMap((other) => {
    const [by, short] = [NAMED_BITS[other].bits, other.replace('FPSCR.', '')];
    return [
      raising(`${own}-with-${short}`, `${name} is set along with ${short}`, (all) => (all & by ? all | bits : all)),
      raising(`${own}-for-${short}`, `${name} is set in place of ${short}`, (all) =>
        all & by ? (all ^ by) | bits : all,
      ),
    ];
  });
  const byOperands = ['quiet-nan', 'nan', 'denormal', 'infinity'].flatMap((float) => {
    const operand = `an operand is ${FLOAT_CLASSES[float]}`;
    return [
      raising(`${own}-if-${float}`, `${name} is set whenever ${operand}`, gain, hasOperand(float)),
      raising(`${own}-not-if-${float}`, `${name} is not set if ${operand}`, lose, hasOperand(float)),
    ];
  });
  return [
    raising(`${own}-never-set`, `${name} is never set`, lose),
    raising(`${own}-always-set`, `${name} is set`, gain),
    ...withOthers,
    ...byOperands,
  ];
}

export const ofCumulativeFlags = family(() => [
  ...CUMULATIVE.flatMap(ofFlag),
  raising(
    'IXC-if-fraction',
    'FPSCR.IXC is set whenever the operand is no whole number',
    (all) => all | IXC,
    hasFraction,
  ),
]);
