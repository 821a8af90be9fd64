/** All the changes that are worth trying on an instruction. They follow from its row in the table. */

import { NAMED_BITS } from '../../../corpora/known/bits.ts';
import { CORE_ROLES, registerIn } from '../../../corpora/known/facts/encoding.ts';
import { shiftOf } from '../../../corpora/known/facts/operands.ts';
import { isVptCompatible } from '../../../emulator/mve/predication.ts';
import type { Profile } from '../../../emulator/profile.ts';
import type { QuirkStep } from '../../../emulator/quirks/effects.ts';
import { OK } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';
import { ofDoubles, ofRounding } from './arithmetic.ts';
import { type Change, dryRun } from './change.ts';
import * as decoding from './decoding.ts';
import * as inputs from './inputs.ts';
import * as outputs from './outputs.ts';
import { ofPredication } from './predication.ts';
import { ofSystem } from './system.ts';

/** The likelier and plainer come first, since of those that predict the same results the first is told. */
export function changesFor(instruction: Instruction, privileged: boolean): Change[] {
  const { encoding, fields, size, context } = instruction;
  const { profile, isa } = context;
  const name = encoding?.name ?? '';
  const widths = [...(encoding ? decoding.widthsOf(encoding) : [])].filter(([field]) => field !== 'cond');
  const pairs = widths.flatMap(([a, width]) =>
    widths.filter(([b, other]) => a < b && other === width).map(([b]) => [a, b]),
  );
  const roles = CORE_ROLES.filter((role) => registerIn(instruction, role) !== undefined);
  const isVector = /^[VF]|^(AES|SHA[12])/.test(name);
  const accesses = /^([VF]?(LD|ST)|V?PUSH|V?POP|SWP|TB|RFE|SRS)/.test(name);
  const isShifted = encoding !== undefined && shiftOf(instruction, new Int32Array(16)) !== undefined;
  const families: (readonly Change[] | false | undefined)[] = [
    decoding.ofOutcome(),
    decoding.ofChip(profile.name),
    decoding.ofConditions(),
    isVptCompatible(encoding) && ofPredication(),
    isShifted && inputs.ofShifter(),
    'imm12' in fields && inputs.ofImmediates(),
    isVector && ofRounding(),
    isVector && outputs.ofFpscr(),
    /^M(RS|SR)/.test(name) && outputs.ofStatusMoves(),
    outputs.ofFlagsWritten(),
    inputs.ofFlagsRead(),
    isVector && inputs.ofControls(),
    accesses && inputs.ofAccesses(),
    'register_list' in fields && outputs.ofList(),
    encoding && decoding.ofNeighbours(encoding.mnemonic, profile.name, isa),
    isa === 't32' && decoding.ofItBlocks(),
    ...pairs.map(([a, b]) => decoding.ofFields(a, b)),
    inputs.ofCombining(),
    /^[SU]?M(UL|L[AS])L?_/.test(name) && ofDoubles(),
    ...roles.filter((role) => role.startsWith('Rd')).map(outputs.ofFlagsFrom),
    ...roles
      .filter((role) => !['Rm', 'Rs', 'Ra'].includes(role) && (role !== 'Rn' || accesses))
      .map(outputs.ofDestination),
    /^BL/.test(name) && outputs.ofDestination('LR'),
    /PUSH|POP|_SP_/.test(name) && outputs.ofDestination('SP'),
    isVector && outputs.ofVectors(),
    outputs.ofBranches(),
    inputs.ofPc(),
    ...roles.map(inputs.ofSource),
    accesses && outputs.ofStores(),
    ...widths.map(([field, width]) => decoding.ofField(field, width)),
    decoding.ofOtherCpus(profile.name),
    decoding.ofWord(isa, size * 8),
    decoding.ofShippedQuirks(),
    privileged && ofSystem(profile.name),
  ];
  return families.flatMap((changes) => changes || []);
}

/** The instruction that a change would have run, for a change that only picks one. */
function operationUnder({ does }: Change, step: QuirkStep): Operation {
  let { run } = step.instruction;
  does({ ...step, execute: (other) => ({ run } = other) });
  return run;
}

/** What `only` takes for all but the flags. */
export const RESULT = 'result';

/** The change as it bears on one flag, or on all but the flags. The rest is as the architecture has it. */
export function only(change: Change, part: string): Change {
  const register = part.startsWith('FPSCR') ? 'fpscr' : 'apsr';
  const does: Change['does'] = (step) => {
    const [right, wrong] = [step.instruction.run, operationUnder(change, step)];
    const run: Operation = (cpu) => {
      const other = dryRun(cpu, part === RESULT ? right : wrong);
      (part === RESULT ? wrong : right)(cpu);
      if (cpu.exception !== OK || other.exception !== OK) return;
      if (part === RESULT) [cpu.apsr, cpu.fpscr] = [other.apsr, other.fpscr];
      else cpu[register] ^= (cpu[register] ^ other[register]) & NAMED_BITS[part].bits;
    };
    step.execute({ ...step.instruction, run });
  };
  const text = part === RESULT ? change.text : `for ${part}, ${change.text}`;
  return { id: `${change.id}/${part}`, text, stage: change.stage, does };
}

/** One change, with a second wherever the first makes a difference. */
export function followedBy(first: Change, second: Change): Change {
  const does: Change['does'] = (step) => {
    const wrong = operationUnder(first, step);
    const both = operationUnder(second, { ...step, instruction: { ...step.instruction, run: wrong } });
    const run: Operation = (cpu) => {
      const [a, b] = [step.instruction.run, wrong].map((operation) => String(Object.values(dryRun(cpu, operation))));
      (a === b ? wrong : both)(cpu);
    };
    step.execute({ ...step.instruction, run });
  };
  const text = `${first.text}, and then ${second.text}`;
  return { id: `${first.id}+${second.id}`, text, stage: first.stage, does };
}

const met = new Map<Profile, Map<string, Change>>();

/** The change with an id, if it has been met or is one of the instruction's. */
export function changeNamed(id: string, instruction: Instruction): Change | undefined {
  const { profile } = instruction.context;
  const byId = met.get(profile) ?? new Map<string, Change>();
  met.set(profile, byId);
  if (!byId.has(id)) {
    const [, base, joint, rest] = /^([^/+]*)([/+]?)(.*)$/s.exec(id) ?? [];
    const first = byId.get(base) ?? changesFor(instruction, true).find((change) => change.id === base);
    const second = joint === '+' ? changeNamed(rest, instruction) : undefined;
    if (first && !joint) byId.set(id, first);
    if (first && second) byId.set(id, followedBy(first, second));
    if (first && joint === '/' && (rest === RESULT || Object.hasOwn(NAMED_BITS, rest))) byId.set(id, only(first, rest));
  }
  return byId.get(id);
}
