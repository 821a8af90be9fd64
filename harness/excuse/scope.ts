/** The scope of a cause: wide enough that the same fault is not new on another seed. Pins see to the rest. */

import type { Campaign } from '../../corpora/campaign/campaign.ts';
import type { Cause } from '../../corpora/campaign/cause/cause.ts';
import { mnemonicOf } from '../../corpora/campaign/cause/family.ts';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { symptomOf } from '../../corpora/campaign/finding-symptom.ts';
import { flawOf } from '../../corpora/campaign/repair-finding.ts';
import { isBusKey } from '../../corpora/case/bus.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { KINDS } from '../../corpora/case/key.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { kindOf } from '../../corpora/case/state-keys.ts';
import { CUMULATIVE_FLAG, namesOfBits } from '../../corpora/known/bits.ts';
import type { Clause } from '../../corpora/known/condition.ts';
import { clausesOf } from '../../corpora/known/condition.ts';
import type { Departure } from '../../corpora/known/departure.ts';
import { gistOf } from '../../corpora/known/last-words.ts';
import { encodingsMatching, matchesEncoding } from '../../corpora/known/patterns.ts';
import type { Predicate } from '../../corpora/known/predicate.ts';
import type { BaselineScope, Diagnosed, KnownDivergence } from '../../corpora/known/schema.ts';
import type { Outcome } from '../../emulator/state.ts';
import type { Encoding } from '../../emulator/table/encoding.ts';
import { ENCODINGS } from '../../emulator/table/table.ts';
import { explainingAll } from './diagnosed.ts';
import { suspectOf } from './stored-departure.ts';

type Run = Pick<Campaign, 'settings' | 'findings' | 'totals'>;

/** A cause with this many mnemonics lies in something that they share, so its entry need not list them. */
export const MANY_MNEMONICS = 8;
const MOST_SEEN = 8;
/** An encoding is cleared once the cause would have shown in this many of its streams. */
const CLEARING_STREAMS = 8;
/** The outcomes of a backend that lets an instruction run. */
const RUNNING: readonly Outcome[] = ['ok', 'memory-fault', 'alignment-fault', 'svc', 'breakpoint'];
const DATA_KINDS = KINDS.filter((kind) => kind !== 'flags' && kind !== 'fpscr' && !isBusKey(kind));

function unique<T>(items: readonly T[]): T[] {
  return [...new Set(items)];
}

/** Each cumulative FPSCR flag has its own ways of going wrong. Any other flag stands for its whole register. */
function flagsOf({ findings }: Cause): string[] {
  const names = findings.flatMap((finding) =>
    Object.entries(symptomOf(finding).bits).flatMap(([key, text]) => {
      const own = key === 'fpscr' ? namesOfBits(key, Number(text)) : [key === 'cpsr' ? 'apsr' : key];
      return own.map((name) => (key !== 'fpscr' || CUMULATIVE_FLAG.test(name) ? name : 'fpscr'));
    }),
  );
  // Which flags an instruction loses to its neighbours is chance.
  const between = findings.every((finding) => symptomOf(finding).between);
  return unique(between ? names.map((name) => name.replace(/^FPSCR.*/, 'fpscr')) : names).sort();
}

/** What may differ. A wrong value may lead anywhere: to wrong flags, to a fault or to a branch. */
function symptomsOf(cause: Cause, departures: readonly Departure[], { findings }: Run): Predicate {
  const { severity, encodings } = cause;
  const core = unique(departures.map((departure) => outcomeOf(departure.core)));
  const backend = unique(departures.map((departure) => outcomeOf(departure.backend)));
  if (severity === 'crash' || severity === 'missing') return { backendOutcome: backend };
  if (severity === 'not-undefined') return { coreOutcome: core, backendOutcome: [...RUNNING] };
  if (severity === 'exception')
    return {
      coreOutcome: core,
      backendOutcome: backend.includes('ok') ? unique([...backend, 'memory-fault']) : backend,
    };
  if (isBusKey(severity)) return { kinds: unique(departures.flatMap(({ fields }) => fields.map(kindOf))) };
  if (severity === 'flags') return { bits: flagsOf(cause) };
  if (!core.includes('ok')) return { coreOutcome: core, backendOutcome: backend };
  // Another cause keeps what is its own, so that each can be accepted and fixed by itself.
  const hasRival = findings.some(
    (other) =>
      !cause.findings.includes(other) && encodings.includes(other.encoding) && symptomOf(other).severity === 'flags',
  );
  return {
    backendOutcome: unique([...RUNNING, ...backend]),
    ...(hasRival && { kinds: DATA_KINDS, along: ['apsr', 'fpscr'] }),
  };
}

/** Where two instructions with the same fields share a fault, the other encodings with those fields may well have it. */
function kinOf(name: string, found: readonly string[]): string[] {
  const fieldsOf = ({ slices, isa }: Encoding): string => [isa, ...slices.map((slice) => slice.name)].join();
  const own = ENCODINGS.find((encoding) => encoding.name === name);
  const alike = ENCODINGS.filter((encoding) => own && fieldsOf(encoding) === fieldsOf(own));
  return alike.some((other) => other.mnemonic !== own?.mnemonic && found.includes(other.name))
    ? alike.map((other) => other.name)
    : [];
}

/**
 * The cause's encodings as few patterns. A pattern takes in the others of the same instruction, which another seed or
 * CPU would find, but none that this campaign has cleared.
 */
function patternsOf(encodings: readonly string[], { findings, severity }: Cause, { totals, settings }: Run): string[] {
  const { executed } = totals;
  // Encodings of one cause may show it at very different rates.
  const isClearedBeside = (found: string, other: string): boolean => {
    const hits = findings.reduce((sum, { encoding, hits }) => sum + (encoding === found ? hits : 0), 0);
    const expected = (executed[other] ?? 0) * Math.min(1, hits / (executed[found] || 1));
    return !encodings.includes(other) && expected >= CLEARING_STREAMS * settings.statesPerStream;
  };
  const isShared = severity === 'value' || severity === 'flags';
  const kin = isShared
    ? encodings.flatMap((found) =>
        kinOf(found, encodings).filter((other) => executed[other] > 0 && !isClearedBeside(found, other)),
      )
    : [];
  const patterns = unique([...encodings, ...kin])
    .sort()
    .map((name) => {
      if (!encodings.includes(name)) return name;
      const stems = [mnemonicOf(name), name.replace(/_[AT]\d+$/, '')];
      return stems.find((stem) => !encodingsMatching([stem]).some((other) => isClearedBeside(name, other))) ?? name;
    });
  return unique(patterns).filter((own, _, all) => !all.some((other) => other !== own && matchesEncoding(other, own)));
}

/** Whether several instructions are wrong where they end in this exception, so that it is the entry to it that is. */
function isOfEntry(outcomes: readonly Outcome[] | undefined, { findings }: Run): boolean {
  const sharing = findings.filter(
    (finding) =>
      !finding.known &&
      !symptomOf(finding).outcomes &&
      outcomes?.some((outcome) => outcome === finding.reference?.outcome),
  );
  return unique(sharing.map(({ encoding }) => encoding)).length > 2;
}

/** The encodings of a backend's diagnosed findings, by what it does in them. The commonest comes first. */
function diagnosisOf({ findings, diagnosis: shared }: Cause, backend: string): Diagnosed[] {
  const parts = new Map<string, Diagnosed>();
  for (const { diagnosis, encoding, departs } of findings) {
    if (!diagnosis || departs !== backend) continue;
    const { when } = diagnosis;
    const change =
      shared && diagnosis.alike?.some((other) => other.change === shared.change) ? shared.change : diagnosis.change;
    const key = JSON.stringify([change, when]);
    const encodings = unique([...(parts.get(key)?.encodings ?? []), encoding]).sort();
    parts.set(key, { change, encodings, ...(when && { if: when }) });
  }
  return [...parts.values()].sort((a, b) => b.encodings.length - a.encodings.length);
}

/** The unpinned entry for a cause of a campaign. Nothing where no case of it shows a wrong result by itself. */
export function entryFor(cause: Cause, campaign: Run): KnownDivergence | undefined {
  const findings = cause.findings.filter(({ confirmed, case: text }) => confirmed && flawOf(text) === undefined);
  const blames = findings.flatMap((finding) => suspectOf(finding) ?? []);
  if (blames.length === 0) return undefined;
  const [{ result, departure }] = blames;
  const departures = blames.map((blame) => blame.departure);
  const between = findings.every((finding) => symptomOf(finding).between);
  const symptoms = symptomsOf(cause, departures, campaign);
  // A finding may be named for no one encoding.
  const encodings = unique(departures.map(({ encoding }) => encoding)).sort();
  const mnemonics = unique(encodings.map((name) => (name.startsWith('UNALLOCATED') ? name : mnemonicOf(name))));
  // Without its encodings, an entry must still be about one thing. "Any instruction may be missing or wrong" is not.
  // Instructions raise the cumulative flags through shared arithmetic, and some of them only once in a long while.
  const widespread = symptoms.bits?.every((name) => CUMULATIVE_FLAG.test(name)) ? 2 : MANY_MNEMONICS;
  // The same last words in several instructions come from one place, which others may reach too.
  const [says, ...otherWords] = unique(findings.map(({ death }) => gistOf(death?.message ?? '')));
  const isSharedCrash =
    cause.severity === 'crash' && says !== '' && otherWords.length === 0 && mnemonics.length >= MANY_MNEMONICS;
  const everywhere =
    cause.severity === 'value'
      ? isOfEntry(symptoms.coreOutcome, campaign) ||
        (cause.diagnosis !== undefined && mnemonics.length >= MANY_MNEMONICS)
      : ['flags', 'exception', 'not-undefined'].includes(cause.severity) && (mnemonics.length >= widespread || between);
  const seen = unique(
    findings
      .flatMap(({ trigger }) => (trigger?.when ? clausesOf(trigger.when) : []))
      .map((clause) => JSON.stringify(clause)),
  );
  const diagnosis = diagnosisOf(cause, result.name);
  const undiagnosed = unique(
    cause.findings.filter((each) => !each.diagnosis || each.departs !== result.name).map(({ encoding }) => encoding),
  ).sort();
  return {
    id: cause.id,
    backend: result.product,
    versions: [result.version],
    rule: cause.title,
    when: {
      ...(isSharedCrash && { says, coreOutcome: unique(departures.map(({ core }) => outcomeOf(core))) }),
      ...(everywhere || isSharedCrash
        ? !symptoms.bits && { if: {} }
        : { encodings: patternsOf(encodings, cause, campaign) }),
      ...(between && { between }),
      ...symptoms,
    },
    ...(diagnosis.length > 0 && { diagnosis, ...(!cause.diagnosis && { undiagnosed }) }),
    witness: formatCase(departure.case),
    ...(seen.length > 0 && { seen: seen.slice(0, MOST_SEEN).map((text): Clause => JSON.parse(text)) }),
  };
}

/** Whether a finding lies within some scopes. */
export function isInScope(finding: Finding, scopes: readonly BaselineScope[]): boolean {
  const blame = finding.confirmed && flawOf(finding.case) === undefined ? suspectOf(finding) : undefined;
  return (
    blame !== undefined &&
    explainingAll(
      scopes.map(({ diagnosis, undiagnosed, ...when }) => ({ when, diagnosis, undiagnosed })),
      blame.departure,
    ).length > 0
  );
}
