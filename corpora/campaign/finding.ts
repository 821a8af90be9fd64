import { createHash } from 'node:crypto';
import { BUS_KEYS } from '../case/bus.ts';
import type { Case, StateText } from '../case/case.ts';
import type { Kind } from '../case/key.ts';
import type { Clause, Condition } from '../known/condition.ts';
import { describeCondition } from '../known/wording.ts';

/** The products of the backends that armdiff ships. With one of them as its oracle, a target is held to the core. */
export const SHIPPED_PRODUCTS: readonly string[] = ['core', 'qemu', 'unicorn'];

export interface BackendInfo {
  /** As given on the command line. */
  name: string;
  /** What known divergences call it: `qemu`, `unicorn`, `core`, or else its name. */
  product: string;
  version: string;
  role: 'target' | 'oracle';
}

export interface BackendResult extends BackendInfo {
  state: StateText;
}

/** What sort of wrong it is, in the order in which a maintainer wants to hear of it. */
export const SEVERITIES = ['crash', 'value', 'flags', ...BUS_KEYS, 'exception', 'missing', 'not-undefined'] as const;

export type Severity = (typeof SEVERITIES)[number];

/** How a backend departs from the reference core. */
export interface Symptom {
  severity: Severity;
  /** The core's outcome and the backend's, where they differ. */
  outcomes?: { expected: string; actual: string };
  /** By key, in hex, the bits that differ. For wrong flags, those of one field, in any variant under the trigger. */
  bits: Record<string, string>;
  /** Where it was always so: the backend has those bits clear where they should be set, or the reverse. */
  stuck?: 'clear' | 'set';
  /** It takes other instructions too, besides an IT. */
  between?: boolean;
}

/** Of so many variants of a finding's case, how many differed. */
export interface Tried {
  differ: number;
  of: number;
}

/** What a finding depends on, as far as running variants of its case could tell. */
export interface Trigger {
  /** `unclear`: no simple condition fits. `unprobed`: too few variants ran to say. */
  verdict: 'always' | 'when' | 'unclear' | 'unprobed';
  /**
   * The condition as known divergences take it, unless the symptom says it all, as with a flag that is never set. For
   * `unclear`, one that is needed but not enough.
   */
  when?: Condition;
  /** Such as "always" or "when the shift amount is over 32". */
  text: string;
  /** The variants that meet the condition, and the others. */
  inside: Tried;
  outside: Tried;
}

/** A change to the core under which it gives just the backend's results. */
export interface Diagnosis {
  /** The id of the change, as a known divergence takes it. */
  change: string;
  /** Such as "SMULL runs as UMULL". */
  text: string;
  /** Where the change holds only under a trigger. */
  when?: Clause;
  /** How many wrong results of the backend's it has predicted, and how many right ones. None has refuted it. */
  wrong: number;
  right: number;
  /** Other changes that predict the same in this encoding. A cause takes the one that most of its findings share. */
  alike?: { change: string; text: string }[];
}

/** What a backend that died left behind. */
export interface Death {
  /** Its last words. */
  message?: string;
  /** Such as `SIGABRT`, or `exit 3`. */
  signal?: string;
  /** For a death that does not repeat: how often it happened. */
  count?: number;
}

/** A shrunk, deduplicated divergence. */
export interface Finding {
  /** The encoding and kind, then a suffix for each further fault that has both. Safe as a file name. */
  id: string;
  encoding: string;
  kind: Kind;
  /** The keys that differ in the shrunk case. */
  fields: string[];
  known: boolean;
  /** The known divergences that explain it. */
  explanations: { id: string; rule: string }[];
  /** The shrunk case. `expected` is the oracle's state, or the core's where the oracle is known to be wrong. */
  case: Case;
  /** The index in `case.code` of the instruction at fault. */
  guilty: number;
  /** Where the fault needs several instructions: the index of each, `guilty` among them. */
  needed?: number[];
  /** The name of the backend that departs from the reference core. */
  departs?: string;
  /** Other backends that depart on this case too, in a known way, and whose results are best left out. */
  excused?: { name: string; ids: string[] }[];
  symptom?: Symptom;
  diagnosis?: Diagnosis;
  /** The changes to the system that predict its case. One case is too little to call any a diagnosis. */
  fits?: string[];
  /** Only a finding without a diagnosis has one. */
  trigger?: Trigger;
  death?: Death;
  /** A sentence for the reader, such as why the case is not shrunk. */
  note?: string;
  /** Every backend's final state, the target's first. */
  results: BackendResult[];
  /** What the target's previous build gave, where the run had one. The finding is then a regression. */
  previous?: { name: string; version: string; state: StateText };
  /** Where it comes of a pin that has changed: the id of that entry, and the pin's case with its result as `expected`. */
  pin?: { of: string; wasRight: boolean; case: Case };
  /** Why the target refuses a case that it used to run. */
  refusal?: string;
  /** The reference core's final state, whether or not the core was among the backends. */
  reference?: StateText;
  /** With three or more results: the name of the one backend that differs from all the others, if there is one. */
  alone?: string;
  /** False where the case differed in a batch but not on its own: a backend keeps state between cases. */
  confirmed: boolean;
  /** Where the instruction is CONSTRAINED UNPREDICTABLE: what it may do, and the backends that did otherwise. */
  unpredictable?: { permitted: string[]; breakers: string[] };
  /** The documented behaviours of the chip that the expected result rests on. */
  chip?: { id: string; rule: string }[];
  /** A quirk of some release of QEMU changes the result, so QEMU may be no witness for it. */
  qemuDeparts?: boolean;
  /** The architecture leaves the result open, and the oracle was trusted. */
  open?: boolean;
  /** How many cases showed it. */
  hits: number;
  /** The batch that its case came from. The lowest wins, so that the case does not depend on who was first. */
  batch?: number;
  /** Where the run had a baseline: whether that had this finding too. */
  baseline?: 'new' | 'still-there';
}

/** Enough of a finding to tell whether a later hit is the same fault. */
export interface Fault {
  id: string;
  symptom?: Symptom;
  when?: Condition;
  /** Not all that met its condition differed. */
  unclear?: boolean;
  /** With a diagnosis, only what that predicts of this backend in this encoding is the same fault. */
  diagnosed?: { backend?: string; encoding: string; diagnosis: Diagnosis };
}

export function faultOf({ id, symptom, trigger, diagnosis, departs, encoding }: Finding): Fault {
  if (diagnosis) return { id, diagnosed: { backend: departs, encoding, diagnosis } };
  return { id, symptom, when: trigger?.when, unclear: trigger && trigger.inside.differ < trigger.inside.of };
}

/** For an instruction that is UNDEFINED where it should run: whether some forms of it do run. */
export function isPartlyMissing({ diagnosis, trigger }: Finding): boolean {
  return diagnosis
    ? diagnosis.when !== undefined || !diagnosis.change.startsWith('missing')
    : trigger?.verdict === 'when';
}

/** Only findings that are neither known nor in the baseline fail a run. */
export function isNew({ known, baseline }: Finding): boolean {
  return !known && baseline !== 'still-there';
}

/** Such as "when the shift amount is over 32: 40 of 40 differ, and 0 of 120 otherwise". */
export function triggerText({ verdict, text, inside, outside }: Trigger): string {
  if (verdict === 'unprobed') return text;
  const otherwise = outside.of > 0 ? `, and ${outside.differ} of ${outside.of} otherwise` : '';
  return `${text}: ${inside.differ} of ${inside.of} differ${otherwise}`;
}

/** Such as "Rn is left as it was when the base is in the list". */
export function diagnosisText({ text, when }: Diagnosis): string {
  return when ? `${text} ${describeCondition(when)}` : text;
}

/** What a finding's diagnosis or trigger says, with its evidence. */
export function causeText({ diagnosis, trigger }: Pick<Finding, 'diagnosis' | 'trigger'>): string | undefined {
  return diagnosis ? `${diagnosisText(diagnosis)}; ${evidenceText(diagnosis)}` : trigger && triggerText(trigger);
}

export function evidenceText({ wrong, right }: Diagnosis): string {
  return `the core with this change gives the same ${wrong} wrong results${right > 0 ? ` and ${right} right ones` : ''}`;
}

export function findingId(encoding: string, kind: Kind): string {
  return `${encoding}-${kind}`;
}

/** All hits of the same known divergences are one finding. Their ids are users' text, so they are tamed. */
export function knownFindingId(divergences: readonly string[]): string {
  const joined = divergences.join('+');
  if (/^[\w+-]{1,100}$/.test(joined)) return `known-${joined}`;
  return `known-${createHash('sha256').update(joined).digest('hex').slice(0, 12)}`;
}
