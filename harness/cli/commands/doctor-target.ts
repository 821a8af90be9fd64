import { parseRam } from '../../../corpora/case/ram.ts';
import { type CpuName, DEFAULT_CPU, PROFILES } from '../../../emulator/profile.ts';
import { USER_WORDS } from '../../../emulator/state.ts';
import { Batch } from '../../../oracle/batch.ts';
import { partFor } from '../../../oracle/part.ts';
import { printable } from '../../../reports/escape.ts';
import { alignWrapped, SCREEN, wrap } from '../../../reports/terminal.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { type AdapterCheck, checkAdapter } from '../../doctor/adapter.ts';

export interface AdapterDiagnosis {
  /** Whether the adapter works. The emulator behind it may still be wrong. */
  readonly ok: boolean;
  readonly target: string;
  readonly product: string;
  readonly version: string;
  readonly cpu: CpuName;
  readonly ram?: string;
  readonly checks: readonly AdapterCheck[];
  readonly notes: readonly string[];
}

export function diagnoseAdapter(
  target: string,
  options: { cpu?: CpuName; ram?: string; ignore?: string[] },
): Promise<AdapterDiagnosis> {
  return BackendSet.using(
    [target],
    async (backendSet) => {
      const [backend] = backendSet.backends;
      const cpu = partFor(options.cpu ?? backend.cpus?.[0] ?? DEFAULT_CPU, backend);
      const ram = options.ram === undefined ? backend.ram : parseRam(options.ram);
      const checks = await checkAdapter(backend, cpu, ram);
      const notes = backendSet.notes(new Batch(PROFILES[cpu], USER_WORDS, 0));
      const ok = checks.some(({ status }) => status === 'passed') && checks.every(({ status }) => status !== 'failed');
      return { ok, target, product: backend.product, version: backend.version, cpu, ram: ram?.text, checks, notes };
    },
    options.ignore,
  );
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** A row for each topic's passes, one for its skips, and one for each check that went wrong. */
function rowsOf(checks: readonly AdapterCheck[]): string[][] {
  return [...new Set(checks.map(({ topic }) => topic))].flatMap((topic) => {
    const having = (wanted: string): AdapterCheck[] => checks.filter((c) => c.topic === topic && c.status === wanted);
    const [passed, skipped] = [having('passed'), having('skipped')];
    const reasons = [...new Set(skipped.map(({ detail }) => detail))];
    const why = `${reasons.slice(0, 2).join('; ')}${reasons.length > 2 ? '; and more' : ''}`;
    return [
      ...(passed.length > 0 ? [['passed', topic, counted(passed.length, 'check')]] : []),
      ...(skipped.length > 0 ? [['skipped', topic, `${counted(skipped.length, 'check')}: ${why}`]] : []),
      ...[...having('emulator'), ...having('unclear'), ...having('failed')].map(({ status, name, detail = '' }) => [
        status,
        name,
        detail,
      ]),
    ];
  });
}

function verdictOf({ ok, cpu, checks }: AdapterDiagnosis): string[] {
  const count = (wanted: string): number => checks.filter(({ status }) => status === wanted).length;
  const advice = (wanted: string, heading: string): string[] => {
    const texts = checks.flatMap(({ status, advice }) => (status === wanted && advice) || []);
    return texts.length > 0 ? [heading, ...texts.flatMap((text) => wrap(text, '  ', SCREEN.columns))] : [];
  };
  const mistakes = advice('failed', 'Your adapter is wrong.');
  const doubts = advice('unclear', 'Where a check is unclear, the emulator may lack the instruction. If it has it:');
  const faults = count('emulator');
  const emulator =
    faults > 0 ? [`Your emulator is wrong in ${counted(faults, 'check')}; armdiff fuzz will say more.`] : [];
  if (ok)
    return [
      `The adapter works: ${count('passed')} checks passed, ${count('skipped')} skipped.`,
      ...doubts,
      ...emulator,
    ];
  if (mistakes.length + doubts.length + faults > 0) return [...mistakes, ...doubts, ...emulator];
  return [`Nothing was checked: it ran no case as ${cpu}. Name its CPU with --cpu.`];
}

export function adapterText(diagnosis: AdapterDiagnosis): string {
  const { target, product, version, cpu, ram, checks, notes } = diagnosis;
  const said = [product === target ? [] : product, version === 'unknown' ? [] : version].flat().join(' ');
  const heading = `${target}${said && ` (${said})`} as ${cpu}${ram ? `, RAM ${ram}` : ''}`;
  return [
    printable(heading),
    ...alignWrapped(
      rowsOf(checks).map((row) => row.map(printable)),
      SCREEN.columns,
    ),
    ...notes.flatMap((note) => wrap(printable(note.replace(/\s*\n\s*/g, ' ')), '', SCREEN.columns)),
    ...verdictOf(diagnosis),
  ].join('\n');
}
