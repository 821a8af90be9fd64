import { withRefusals } from '../../corpora/campaign/unsupported.ts';
import type { ParsedCase } from '../../corpora/case/case.ts';
import { formatCase } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import type { KnownDivergence } from '../../corpora/known/known.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { CRASH, TIMEOUT, USER_WORDS } from '../../emulator/state.ts';
import type { Backend } from '../../oracle/backend.ts';
import { openBackend } from '../../oracle/open.ts';
import { qemuVersion } from '../../oracle/qemu/backend.ts';
import { CATALOGUE, TOOLS, type Tool } from '../../oracle/tools/catalogue.ts';
import { type Found, findTool } from '../../oracle/tools/find.ts';
import { installAdvice, thisHost } from '../../oracle/tools/host.ts';
import { isOffline, MissingTool } from '../../oracle/tools/tools.ts';
import { assemblerVersion } from '../../oracle/tools/version.ts';
import { unicornVersion } from '../../oracle/unicorn/backend.ts';
import { staleNotes } from '../excuse/notes.ts';
import { drawBatch } from '../generate/batches.ts';
import { EncodingSet } from '../generate/encoding-set.ts';
import { Random } from '../generate/random.ts';
import { checkExpected } from '../replay/verdicts.ts';

export interface ToolReport extends Partial<Found> {
  readonly tool: Tool;
  readonly version?: string;
  readonly problem?: string;
}

export interface EngineReport {
  readonly backend: string;
  readonly engine: EngineName;
  readonly ok: boolean;
  readonly problem?: string;
}

export interface InstallationReport {
  /** Whether the default oracle works, in each engine whose program is there. */
  readonly ok: boolean;
  /** Whether there is no QEMU at all, so that the core stands in for an oracle that is not named. */
  readonly noQemu: boolean;
  readonly tools: ToolReport[];
  readonly engines: EngineReport[];
  /** Untested versions and stale known divergences. */
  readonly notes: string[];
}

const VERSIONS: Readonly<Record<Tool, (path: string) => Promise<string>>> = {
  'qemu-arm': qemuVersion,
  'qemu-system-arm': qemuVersion,
  libunicorn: unicornVersion,
  assembler: assemblerVersion,
};

/** What each engine's known case adds to a subtraction that overflows. */
const ENGINES = {
  'A profile, User mode': { cpu: 'armv8-a', state: {} },
  'A profile, privileged': { cpu: 'armv8-a', state: { spsr: '0x10' } },
  'M profile': { cpu: 'cortex-m3', state: {} },
} as const;

const GENERATED_CASES = 500;

type EngineName = keyof typeof ENGINES;

/** Each backend's engines, with the tools that they need. */
const BACKENDS: Readonly<Record<string, Partial<Record<EngineName, readonly Tool[]>>>> = {
  core: { 'A profile, User mode': [], 'A profile, privileged': [], 'M profile': [] },
  qemu: {
    'A profile, User mode': ['qemu-arm'],
    'A profile, privileged': ['qemu-system-arm'],
    'M profile': ['qemu-system-arm'],
  },
  unicorn: { 'A profile, User mode': ['libunicorn'], 'M profile': ['libunicorn'] },
};

function engineOf({ profile, initial }: ParsedCase): EngineName {
  if (profile.kind === 'M') return 'M profile';
  return initial.words.length > USER_WORDS ? 'A profile, privileged' : 'A profile, User mode';
}

function problemOf(error: unknown): string {
  if (error instanceof BackendError) return error.message;
  throw error;
}

async function examineTool(tool: Tool): Promise<ToolReport> {
  let found: Found | undefined;
  try {
    found = findTool(tool);
    if (found) return { tool, ...found, version: await VERSIONS[tool](found.path) };
  } catch (error) {
    return { tool, ...found, problem: problemOf(error) };
  }
  const host = thisHost();
  const fetchable = host.system === 'debian' && !isOffline() ? '`armdiff setup` fetches it without root. ' : '';
  return { tool, problem: `Not found. ${fetchable}${installAdvice(tool, host)}` };
}

async function runKnownCase(backend: Backend, engine: EngineName): Promise<void> {
  const { cpu, state } = ENGINES[engine];
  const initial = { r1: '0x80000000', r2: '0x1', ...state };
  const expected = { r0: '0x7fffffff', pc: '0x20000002', apsr: '0x30000000', outcome: 'ok', ...state };
  const subtraction = parseCase({ format: 1, cpu, isa: 't32', code: ['1a88'], initial, expected });
  const [verdict] = await checkExpected(backend, [subtraction]);
  if (verdict.status === 'skipped') throw new BackendError(withRefusals(verdict.reason, verdict.refusals));
  if (verdict.status === 'failed') throw new BackendError(`subs r0, r1, r2 gives a wrong ${verdict.fields.join(', ')}`);
}

/** One case shows that an engine starts. Whether it copes with every kind of state takes many. */
export async function runGeneratedCases(backend: Backend, engine: EngineName): Promise<void> {
  const { cpu, state } = ENGINES[engine];
  const batch = drawBatch(new Random(1), new EncodingSet({ cpu, privileged: 'spsr' in state }), GENERATED_CASES, 4);
  batch.expendable = true;
  const results = await backend.run(batch);
  for (let index = 0; index < batch.count; index++) {
    const outcome = results.outcome(index);
    if ((outcome !== TIMEOUT && outcome !== CRASH) || outcome === batch.reference.outcome(index)) continue;
    const what = outcome === TIMEOUT ? 'hangs' : 'crashes';
    throw new BackendError(`it ${what} on this case: ${JSON.stringify(formatCase(batch.case(index)))}`);
  }
}

/** Looks at the tools that are there, without fetching any, and tries every engine that has what it needs. */
export async function checkInstallation(known: readonly KnownDivergence[]): Promise<InstallationReport> {
  const tools = await Promise.all(TOOLS.map(examineTool));
  const engines: EngineReport[] = [];
  const notes: string[] = [];
  const unable = new Set<EngineName>();
  const isMissing = (engine: EngineName): boolean =>
    unable.has(engine) ||
    tools.some(
      ({ tool, path }) =>
        path === undefined && BACKENDS.qemu[engine]?.includes(tool) && !process.env[CATALOGUE[tool].setting],
    );
  for (const [name, needs] of Object.entries(BACKENDS)) {
    let backend: Backend | undefined;
    const working = new Set<EngineName>();
    try {
      for (const engine of Object.keys(needs) as EngineName[]) {
        try {
          const lacking = tools.find(({ tool, problem }) => problem && needs[engine]?.includes(tool));
          if (lacking) throw new BackendError(`needs ${lacking.tool}`);
          backend ??= await openBackend(name);
          await runKnownCase(backend, engine);
          if (name !== 'core') await runGeneratedCases(backend, engine);
          working.add(engine);
          engines.push({ backend: name, engine, ok: true });
        } catch (error) {
          if (error instanceof MissingTool) unable.add(engine);
          engines.push({ backend: name, engine, ok: false, problem: problemOf(error) });
        }
      }
      if (!backend) continue;
      const stale = await staleNotes([backend], known, (witness) => working.has(engineOf(witness)));
      notes.push(...(backend.notes ?? []), ...stale);
    } finally {
      await backend?.close();
    }
  }
  // An engine whose program is not there is no fault, as long as another works.
  const present = engines.filter(({ backend, engine }) => backend === 'qemu' && !isMissing(engine));
  const ok = present.length > 0 && present.every((engine) => engine.ok);
  return { ok, noQemu: present.length === 0, tools, engines, notes };
}
