/** All the changes that are worth trying on an instruction. They follow from its row in the table. */

import { NAMED_BITS } from '../../../corpora/known/bits.ts';
import { CORE_ROLES, registerIn } from '../../../corpora/known/facts/encoding.ts';
import { shiftOf } from '../../../corpora/known/facts/operands.ts';

import type { Profile } from '../../../emulator/profile.ts';
import type { QuirkStep } from '../../../emulator/quirks/effects.ts';
import { type Behaviour, behavioursOf } from '../../../emulator/quirks/registry.ts';
import { OK } from '../../../emulator/state.ts';
import type { Instruction } from '../../../emulator/table/decoder.ts';
import type { Operation } from '../../../emulator/table/encoding.ts';
import { ofDoubles, ofRounding } from './arithmetic.ts';
import { ofBusAccesses, ofCycles } from './bus.ts';
import { type Change, dryRun } from './change.ts';
import { ofCumulativeFlags } from './cumulative.ts';
import * as decoding from './decoding.ts';
import * as inputs from './inputs.ts';
import * as outputs from './outputs.ts';
import { isPredicated, ofPredication } from './predication.ts';
import { ofSystem } from './system.ts';
import { ofVectors } from './vectors.ts';

/** The likelier and plainer come first, since of those that predict the same results the first is told. */
export interface Space {
  /** Those that may also bear on only a part of the result, such as one flag. */
  readonly likely: readonly Change[];
  /** There are so many of these that one of them would fit a single flag by chance. */
  readonly remote: readonly Change[];
  /** Those of both that may spoil a cumulative flag and never a result. */
  readonly ofCumulative: readonly Change[];
}

/** `behaviours` are those of a chip that the right result rests on. */
export function spaceOf(instruction: Instruction, privileged: boolean, behaviours: readonly Behaviour[]): Space {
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
  const likely = [
    decoding.ofOutcome(),
    decoding.ofChip(profile.name, behaviours),
    decoding.ofConditions(),
    isPredicated(instruction) && ofPredication(),
    isShifted && inputs.ofShifter(),
    'imm12' in fields && inputs.ofImmediates(),
    isVector && ofRounding(),
    isVector && ofCumulativeFlags(),
    isVector && outputs.ofFpscr(),
    /^M(RS|SR)/.test(name) && outputs.ofStatusMoves(),
    outputs.ofFlagsWritten(),
    inputs.ofFlagsRead(),
    isVector && inputs.ofControls(),
    accesses && inputs.ofAccesses(),
    'register_list' in fields && [...outputs.ofList(), ...decoding.ofDirection()],
    encoding && decoding.ofNeighbours(encoding, profile, true),
    isa === 't32' && decoding.ofItBlocks(),
    ...pairs.map(([a, b]) => decoding.ofFields(a, b)),
    inputs.ofCombining(),
    outputs.signedWidthOf(instruction) !== undefined && outputs.ofSignExtension(),
    /^[SU]?M(UL|L[AS])L?_/.test(name) && ofDoubles(),
    ...roles.filter((role) => role.startsWith('Rd')).map(outputs.ofFlagsFrom),
    ...roles
      .filter((role) => !['Rm', 'Rs', 'Ra'].includes(role) && (role !== 'Rn' || accesses))
      .map(outputs.ofDestination),
    /^BL/.test(name) && outputs.ofDestination('LR'),
    /PUSH|POP|_SP_/.test(name) && outputs.ofDestination('SP'),
    isVector && ofVectors(),
    outputs.ofBranches(),
    inputs.ofPc(),
    ...roles.map(inputs.ofSource),
    accesses && outputs.ofStores(),
  ];
  const remote = [
    encoding && decoding.ofNeighbours(encoding, profile, false),
    ...widths.map(([field, width]) => decoding.ofField(field, width)),
    // Each behaviour of a chip is a cause of its own, though another CPU lacks them all.
    behaviours.length === 0 && decoding.ofOtherCpus(profile.name),
    decoding.ofWord(isa, size * 8),
    decoding.ofShippedQuirks(),
    privileged && ofSystem(profile.name),
  ];
  const ofCumulative = [
    ofRounding(),
    ofCumulativeFlags(),
    outputs.ofFpscr(),
    inputs.ofControls(),
    isPredicated(instruction) && ofPredication(),
    encoding && decoding.ofNeighbours(encoding, profile, true),
    ofVectors(),
    ...widths
      .filter(([field, width]) => width === 1 && !/^[DNM]$/.test(field))
      .map(([field]) => decoding.ofField(field, 1)),
    decoding.ofShippedQuirks(),
  ];
  const all = (families: readonly (readonly Change[] | false | undefined)[]): Change[] =>
    families.flatMap((changes) => changes || []);
  return { likely: all(likely), remote: all(remote), ofCumulative: all(ofCumulative) };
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
      (a === b && !first.isOfBus ? wrong : both)(cpu);
    };
    step.execute({ ...step.instruction, run });
  };
  const text = `${first.text}, and then ${second.text}`;
  return { id: `${first.id}+${second.id}`, text, stage: first.stage, does };
}

const met = new Map<Profile, Map<string, Change>>();
/** The encodings whose changes a CPU's map has. */
const listed = new WeakMap<object, Set<string>>();

/** The changes of a CPU by their ids, with at least all of an instruction's. */
function changesMet(instruction: Instruction): Map<string, Change> {
  const { encoding, context } = instruction;
  const byId = met.get(context.profile) ?? new Map<string, Change>();
  met.set(context.profile, byId);
  const key = `${encoding?.name} ${context.isa} ${instruction.size}`;
  const keys = listed.get(byId) ?? new Set<string>();
  if (keys.has(key)) return byId;
  listed.set(byId, keys.add(key));
  const { likely, remote } = spaceOf(instruction, true, []);
  const ofChip = behavioursOf(context.profile).flatMap((each) => decoding.ofBehaviour(context.profile.name, each));
  for (const change of [...likely, ...remote, ...ofChip, ...ofBusAccesses(), ...ofCycles(false), ...ofCycles(true)])
    if (!byId.has(change.id)) byId.set(change.id, change);
  return byId;
}

/** The change with an id, if it has been met or is one of the instruction's. */
export function changeNamed(id: string, instruction: Instruction): Change | undefined {
  const known = met.get(instruction.context.profile)?.get(id);
  if (known) return known;
  const byId = changesMet(instruction);
  const [, base, joint, rest] = /^([^/+]*)([/+]?)(.*)$/s.exec(id) ?? [];
  const first = byId.get(base);
  const second = joint === '+' ? changeNamed(rest, instruction) : undefined;
  if (first && second) byId.set(id, followedBy(first, second));
  if (first && joint === '/' && (rest === RESULT || Object.hasOwn(NAMED_BITS, rest))) byId.set(id, only(first, rest));
  return byId.get(id);
}
