import { readFileSync } from 'node:fs';
import type { Finding } from '../../corpora/campaign/finding.ts';
import { packageFile } from '../../corpora/package.ts';
import * as record from '../../emulator/state.ts';
import { printable, shellWord } from '../escape.ts';
import { plain, wrap } from '../terminal.ts';
import { caseLines } from '../text.ts';
import { isOfBus } from '../view/bus.ts';
import { backendText } from '../view/campaign.ts';
import type { FindingView } from '../view/finding.ts';
import { list } from '../view/words.ts';
import { Layout } from './layout.ts';
import { linuxPlatform } from './linux.ts';
import type { Obstacle, ReproducerMachine } from './platform.ts';
import { systemPlatformA } from './system-a.ts';
import { systemPlatformM } from './system-m.ts';
import { constants, expectations, finalOf, line, offsets, stateTable } from './tables.ts';
import { whyQemuIsNoWitness } from './witness.ts';

/** A stand-alone program that exits with 1 where a finding's fault is present. Its source is `own + shared`. */
export interface Reproducer {
  readonly own: string;
  /** The same for every finding of a platform. */
  readonly shared: string;
  /** The commands that build it, and the one that runs it on QEMU if that can witness the case. */
  readonly commands: readonly string[];
  /** Otherwise, sentences that say so. */
  readonly withoutQemu?: string;
}

const sources = new Map<string, string>();

function source(name: string): string {
  if (!sources.has(name)) sources.set(name, readFileSync(packageFile('reports/reproducer', name), 'utf8'));
  return sources.get(name) ?? '';
}

function commandsFor({ id, results }: Finding, platform: ReproducerMachine, onQemu: boolean): string[] {
  const mayHang = results.some(({ state }) => state.outcome === 'timeout');
  const [source, object, program] = ['s', 'o', 'elf'].map((extension) => shellWord(`${id}.${extension}`));
  return [
    `arm-linux-gnueabihf-as ${source} -o ${object}`,
    `arm-linux-gnueabihf-ld ${platform.linkerOptions} ${object} -o ${program}`,
    ...(onQemu ? [`${mayHang ? 'timeout 10 ' : ''}${platform.emulator(program)}`] : []),
  ];
}

function header(
  view: FindingView,
  platform: ReproducerMachine,
  { commands, withoutQemu = '' }: Pick<Reproducer, 'commands' | 'withoutQemu'>,
  twoSided: boolean,
): string[] {
  const { id, results, explanations } = view.finding;
  const paragraph = (...sentences: string[]): string[] => [
    ...wrap(printable(sentences.filter(Boolean).join(' ')), ''),
    '',
  ];
  const alternative = `To expect the result of ${results[0].name} instead, assemble with --defsym TARGET_IS_RIGHT=1.`;
  return [
    ...paragraph(`${id}: ${view.difference} between ${list(results.map(backendText))}.`),
    ...caseLines(view, plain),
    '',
    ...paragraph(...view.remarks, ...explanations.map(({ rule }) => rule)),
    ...paragraph(
      platform.description,
      `It exits with 0 where the emulator gives the result of ${view.source}, and with 1 where it does not.`,
      'Any other status is a crash, an endless run, or a case that could not be set up.',
      withoutQemu,
      twoSided ? alternative : '',
    ),
    ...commands.map((command) => `  ${command}`),
  ].map((text) => `@ ${printable(text)}`.trimEnd());
}

function expectationTable(right: readonly string[], alternative: readonly string[] | undefined): string[] {
  const lines = alternative
    ? [line('.ifndef', 'TARGET_IS_RIGHT'), ...right, line('.else'), ...alternative, line('.endif')]
    : right;
  return ['expectations:', ...lines, line('.word', '0, 0')];
}

/** The symbols that every runtime uses. */
function symbols({ parsed: { profile, stream } }: FindingView, { start, end }: Layout): Record<string, number> {
  const { PC, APSR, EXECUTION, OUTCOME, FPSCR, VECTORS: D0 } = record;
  const { UNDEFINED, SVC, BREAKPOINT, MEMORY_FAULT, ALIGNMENT_FAULT } = record;
  return {
    ...{ UNDEFINED, SVC, BREAKPOINT, MEMORY_FAULT, ALIGNMENT_FAULT },
    ...offsets({ PC, APSR, EXECUTION, OUTCOME, FPSCR, D0 }),
    CODE_START: start,
    CODE_END: end,
    WRITABLE: Number(stream.writable === true),
    VERSION: profile.version,
    VECTORS: profile.features.has('d32') ? 32 : profile.features.has('fp') ? 16 : 0,
  };
}

/** A Linux program where one will do, since more emulators can run it. */
function platformOf(view: FindingView, layout: Layout): ReproducerMachine | Obstacle {
  const { profile, stream, initial } = view.parsed;
  if (profile.kind === 'M' && stream.writable) return { obstacle: 'the program for a Cortex-M keeps code read-only' };
  if (profile.kind === 'M') return systemPlatformM(view, layout);
  const linux = initial.words.length > record.USER_WORDS ? undefined : linuxPlatform(view, layout);
  return linux ?? systemPlatformA(view, layout);
}

export function reproducerOf(view: FindingView): Reproducer | Obstacle {
  if (isOfBus(view.finding.fields)) return { obstacle: `a program cannot see its own ${list(view.finding.fields)}` };
  const final = finalOf(view.right);
  if (!final) return { obstacle: `the expected outcome is ${view.right.outcome}, which leaves nothing to check` };
  const layout = new Layout(view);
  const platform = platformOf(view, layout);
  if ('obstacle' in platform) return platform;
  const right = expectations(view, platform, final);
  if (!right) return { obstacle: 'a program cannot read the state that differs, or overwrites it in ending the run' };
  // Where nothing settles who is right, a symbol switches to the target's result.
  const target = view.settled ? undefined : finalOf(view.finding.results[0].state);
  const alternative = target && expectations(view, platform, target);
  const why = whyQemuIsNoWitness(view);
  const commands = commandsFor(view.finding, platform, why === undefined);
  const withoutQemu = why && `Run it on the emulator under test. QEMU is no witness for this case, since ${why}.`;
  const sections = [
    header(view, platform, { commands, withoutQemu }, alternative !== undefined),
    [source('macros.s').trimEnd()],
    stateTable(view, platform),
    layout.tables(platform),
    expectationTable(right, alternative),
    constants({ ...symbols(view, layout), ...platform.symbols }),
  ];
  return {
    own: sections.map((lines) => `${lines.join('\n')}\n\n`).join(''),
    shared: [...platform.runtime, 'check.s'].map(source).join(''),
    commands,
    ...(withoutQemu && { withoutQemu }),
  };
}
