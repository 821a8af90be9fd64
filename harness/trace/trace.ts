/** `armdiff trace`: reads a log, checks each step, and files what is wrong. */
import type { Counts } from '../../corpora/campaign/campaign.ts';
import { type BackendInfo, type Finding, isNew, SHIPPED_PRODUCTS } from '../../corpora/campaign/finding.ts';
import type { Ram } from '../../corpora/case/ram.ts';
import { parseBits } from '../../corpora/known/bits.ts';
import { concerns, type KnownDivergence } from '../../corpora/known/known.ts';
import { VERSION } from '../../corpora/package.ts';
import { InputError } from '../../corpora/text/errors.ts';
import { hex } from '../../corpora/text/hex.ts';
import { type CpuName, PROFILES, type Profile } from '../../emulator/profile.ts';
import { number, plural } from '../../reports/view/words.ts';
import type { BackendSet } from '../compare/backend-set.ts';
import type { ProgramImage } from '../generate/program/image.ts';
import { type CheckSettings, type Convention, TraceChecker } from './check/checker.ts';
import { Program } from './check/program.ts';
import { conventionOf } from './convention.ts';
import { LogFindings, logBackend, type Sighting } from './findings.ts';
import { type Place, placeOf, withDisassembly } from './place.ts';
import { type LogListener, readLog } from './read/log.ts';
import type { LogFormat, LogRecord } from './record.ts';
import { knownFor, TargetReplay } from './target.ts';

export interface TraceRequest {
  readonly file: string;
  /** By default the target's first, or what the format suggests. */
  readonly cpu?: CpuName;
  readonly images?: readonly ProgramImage[];
  /** Memory that only the program writes. */
  readonly ram?: readonly Ram[];
  readonly ignore?: readonly string[];
  readonly known?: readonly KnownDivergence[];
  /** These two are told from the log unless they are given. */
  readonly pcLead?: number;
  readonly blocks?: boolean;
  /** The emulator's adapter, and where its cases lie if it does not say. */
  readonly target?: BackendSet;
  readonly targetRam?: Ram;
  readonly stopping?: AbortSignal;
  /** Called now and then with the steps and the wrong steps so far. */
  readonly onProgress?: (steps: number, wrong: number) => void;
}

export interface TraceFinding extends Finding, Place {
  /** For a store and a load that disagree: the one that is less likely to be at fault. */
  or?: Place;
  /** Where the target has shown it too, and `case` is shrunk: the finding as the log has it. */
  logged?: Finding;
}

export interface TraceResult {
  readonly format: LogFormat;
  readonly profile: Profile;
  readonly convention: Convention;
  readonly backends: BackendInfo[];
  readonly steps: number;
  /** The wrong ones among them. */
  readonly checked: number;
  readonly wrong: number;
  readonly unchecked: Counts;
  /** By encoding, the checked steps that begin with it. */
  readonly executed: Counts;
  readonly entries: number;
  readonly seconds: number;
  /** In the order in which the log shows them. */
  readonly findings: TraceFinding[];
  readonly notes: string[];
  /** Why the log was not read to its end. */
  readonly error?: InputError;
}

/** How many records the convention is told from, and how many if those do not settle it. */
const SAMPLES = [512, 4096, 32_768];

/** Holds the first records back until it knows how to understand them. */
class Listener implements LogListener {
  format: LogFormat | undefined;
  checker: TraceChecker | undefined;
  started: { profile: Profile; convention: Convention; findings: LogFindings; product: string } | undefined;
  private held: LogRecord[] = [];
  private readonly request: TraceRequest;
  private readonly known: readonly KnownDivergence[];
  private readonly notes: string[];

  constructor(request: TraceRequest, known: readonly KnownDivergence[], notes: string[]) {
    this.request = request;
    this.known = known;
    this.notes = notes;
  }

  open(format: LogFormat): void {
    this.format = format;
  }

  readonly add = (record: LogRecord): void => {
    if (this.checker) this.checker.add(record);
    else if (SAMPLES.includes(this.held.push(record.clone()))) this.start(this.held.length === SAMPLES.at(-1));
  };

  pause(): void {
    if (this.checker) this.request.onProgress?.(this.checker.steps, this.checker.wrong);
  }

  /** Unless it `must`, it waits for more records where two conventions do equally well. */
  start(must: boolean): void {
    const { format, held, request } = this;
    if (!format || held.length === 0) return;
    const target = request.target?.backends[0];
    const suited = target?.cpus?.find((name) => PROFILES[name].kind === PROFILES[format.cpu].kind);
    const isTold = format.name === 'compact' && format.cpu !== 'armv8-a';
    const profile = PROFILES[request.cpu ?? (isTold ? undefined : suited) ?? format.cpu];
    if (PROFILES[format.cpu].kind === 'M' && profile.kind !== 'M') {
      throw new InputError(`${request.file} is a log of a Cortex-M, and ${profile.name} is not one`);
    }
    const program = new Program(request.images ?? []);
    const ignored = parseBits([...(request.ignore ?? []), ...(target?.ignore ?? [])]);
    const settings: CheckSettings = {
      profile,
      program,
      ram: request.ram ?? [],
      ignored,
      isQemu: format.name === 'qemu',
      accesses: held.flatMap(({ accesses }) => accesses),
    };
    const choices = {
      pcLeads: request.pcLead === undefined ? format.pcLeads : [request.pcLead],
      blocks: request.blocks ?? format.blocks,
    };
    const { convention, isSure } = conventionOf(settings, choices, held);
    if (!isSure && !must) return;
    if (ignored.names.length > 0) this.notes.push(`Ignored: ${ignored.names.join(', ')}.`);
    const product = target?.product ?? this.productOf(format);
    const checker: TraceChecker = new TraceChecker(settings, convention, held[0], (wrong) => findings.add(wrong));
    const findings = new LogFindings(profile, logBackend(product), this.known, (step) =>
      placeOf(checker.history, program, step),
    );
    this.checker = checker;
    this.started = { profile, convention, findings, product };
    this.held = [];
    for (const record of held) checker.add(record);
  }

  /** Most logs do not say who wrote them. The user's own entries do, if they are all about one emulator. */
  private productOf({ product }: LogFormat): string {
    const own = new Set(
      this.known.flatMap(({ backend }) => backend).filter((name) => !SHIPPED_PRODUCTS.includes(name)),
    );
    return product !== 'qemu' && own.size === 1 ? [...own][0] : product;
  }
}

async function placed(finding: Finding, { place, other }: Sighting, profile: Profile): Promise<TraceFinding> {
  const where = await withDisassembly(place, profile);
  return { ...finding, ...where, ...(other && { or: await withDisassembly(other.place, profile) }) };
}

/** A wrong store shows at its load. What shows later may only follow from it, even if it blames an earlier store. */
function shownAt({ step, or }: TraceFinding): number {
  return Math.max(step, or?.step ?? 0);
}

/** One for each id, where the log first shows it. */
async function findingsOf(
  sightings: readonly Sighting[],
  profile: Profile,
  replay: TargetReplay | undefined,
): Promise<TraceFinding[]> {
  const all: TraceFinding[] = [];
  for (const sighting of sightings) {
    const { finding } = sighting;
    const replayed = finding.known ? undefined : await replay?.replay(sighting);
    for (const shrunk of replayed?.findings ?? []) {
      const side = { ...(replayed?.sighting ?? sighting), other: undefined };
      all.push({ ...(await placed({ ...shrunk, hits: finding.hits }, side, profile)), logged: side.finding });
    }
    const note = [finding.note, replayed?.note].filter(Boolean).join(' ') || undefined;
    if (!replayed?.findings.length) all.push(await placed({ ...finding, note }, sighting, profile));
  }
  const byId = new Map<string, TraceFinding>();
  for (const finding of all.sort((a, b) => shownAt(a) - shownAt(b))) {
    const earlier = byId.get(finding.id);
    if (earlier) earlier.hits += finding.hits;
    else byId.set(finding.id, finding);
  }
  return [...byId.values()];
}

function notesOn({ processor: { memory }, steps }: TraceChecker, { unfiled }: LogFindings): string[] {
  const { count, address, moment } = memory.changes;
  const step = steps - (memory.now - moment);
  return [
    count > 0 &&
      `In ${plural(count, 'step')}, memory is not as the program left it, first at ${hex(address)} in step ${number(step)}. A device may have written there. If none does, give the range as --ram.`,
    unfiled > 0 && `There are too many findings, so ${plural(unfiled, 'wrong step')} are in none.`,
  ].filter((note) => typeof note === 'string');
}

export async function traceLog(request: TraceRequest): Promise<TraceResult> {
  const { file, target, stopping } = request;
  const started = performance.now();
  const notes: string[] = [];
  const known = target ? await knownFor(target, request.known ?? [], notes) : (request.known ?? []);
  const listener = new Listener(request, known, notes);
  // What comes before a bad line is still worth reporting.
  const error = await readLog(file, listener, stopping).then(
    () => undefined,
    (thrown: unknown) => (thrown instanceof InputError ? thrown : Promise.reject(thrown)),
  );
  if (!listener.checker) listener.start(true);
  const { format, checker } = listener;
  if (!format || !checker || !listener.started || checker.steps === 0) {
    const has = checker ? 'only one record, and a step takes two' : 'no record with r0 to r15 and the cpsr or xpsr';
    throw error ?? new InputError(`${file}: it has ${has}`);
  }
  checker.end();
  const { profile, convention, findings: filed, product } = listener.started;
  const seconds = (performance.now() - started) / 1000;
  const findings = await findingsOf(
    filed.sightings(),
    profile,
    target && new TargetReplay(target, known, request.targetRam),
  );
  const byScope = known.filter(
    (entry) =>
      entry.pins &&
      concerns(entry, product) &&
      findings.some(({ explanations }) => explanations.some(({ id }) => id === entry.id)),
  );
  if (!target && byScope.length > 0)
    notes.push('Without --target no pins were replayed, so accepted entries excuse by their scope alone.');
  const isGuess = !request.cpu && !target && (format.name === 'named' || format.name === 'qemu');
  if (isGuess && findings.some(isNew))
    notes.push(`The log does not name its CPU, so it was taken for ${profile.name}. If it is another, give --cpu.`);
  const { steps, checked, wrong, unchecked, judge, code } = checker;
  return {
    format,
    profile,
    convention,
    backends: target?.info ?? [
      { name: 'log', product, version: 'unknown', role: 'target' },
      { name: 'core', product: 'core', version: VERSION, role: 'oracle' },
    ],
    steps,
    checked,
    wrong,
    unchecked,
    executed: Object.fromEntries(
      [...code.tallies].flatMap(([name, tally]) => (name && tally.checked > 0 ? [[name, tally.checked]] : [])),
    ),
    entries: judge.entries,
    seconds,
    findings,
    notes: [...format.notes, ...notes, ...notesOn(checker, filed)],
    error,
  };
}
