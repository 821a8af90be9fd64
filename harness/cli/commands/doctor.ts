import type { Command } from 'commander';
import type { Config } from '../../../corpora/config/config.ts';
import type { CpuName } from '../../../emulator/profile.ts';
import { splitBackends } from '../../../oracle/open.ts';
import { thisHost } from '../../../oracle/tools/host.ts';
import { isOffline } from '../../../oracle/tools/tools.ts';
import { alignWrapped, SCREEN } from '../../../reports/terminal.ts';
import { checkInstallation, type InstallationReport } from '../../doctor/installation.ts';
import { loadKnown } from '../../excuse/load.ts';
import { withConfig } from '../config.ts';
import { collect, cpuOption, EXIT_BACKEND, print, printJson, ramOption, withExamples } from '../options.ts';
import { adapterText, diagnoseAdapter } from './doctor-target.ts';

interface DoctorOptions {
  known?: string[];
  target?: string;
  cpu?: CpuName;
  ram?: string;
  json?: boolean;
  configured?: Config;
}

function verdictOf({ ok, noQemu }: InstallationReport): string {
  const unless = thisHost().system === 'debian' && !isOffline() ? 'Unless it can be fetched,' : 'Without it,';
  if (noQemu) return `There is no QEMU. ${unless} armdiff's own core is the oracle for your emulator.`;
  return ok ? 'The default oracle, qemu, works.' : 'The default oracle, qemu, is unusable.';
}

function diagnosisText(report: InstallationReport): string {
  const { tools, engines, notes } = report;
  const align = (rows: string[][]): string[] =>
    alignWrapped(
      rows.map((row) => row.map((cell) => cell.replace(/\s*\n\s*/g, ' '))),
      SCREEN.columns,
    );
  return [
    'Tools',
    ...align(tools.map((t) => [t.tool, t.version ?? '-', t.source ?? '-', t.problem ?? t.path ?? ''])),
    'Backends',
    ...align(engines.map(({ backend, engine, problem }) => [backend, engine, problem ?? 'ok'])),
    ...(notes.length > 0 ? ['Notes', ...align(notes.map((note) => [note]))] : []),
    verdictOf(report),
  ].join('\n');
}

export function addDoctor(program: Command): void {
  const command = program
    .command('doctor')
    .description('check the outside tools, every backend and the known divergences; fetches nothing')
    .option(
      '--target <backend>',
      'check an adapter instead, with known cases; one that the config file names is checked as well',
    )
    .addOption(cpuOption())
    .addOption(ramOption())
    .option('--known <file>', 'your own known divergences; may be repeated', collect)
    .option('--json', 'print one JSON object');
  withExamples(
    withConfig(command),
    'armdiff doctor',
    'armdiff doctor --target module:./adapter.js',
    'ARMDIFF_QEMU=build/qemu-arm armdiff doctor --json',
  );
  command.action(async (options: DoctorOptions) => {
    const { target, configured: { ignore, oracle = '' } = {} } = options;
    const adapterOnly = command.getOptionValueSource('target') === 'cli';
    const diagnosis = adapterOnly ? undefined : await checkInstallation(loadKnown(options.known));
    if (diagnosis && !options.json) print(diagnosisText(diagnosis));
    const adapter = target === undefined ? undefined : await diagnoseAdapter(target, { ...options, ignore });
    // An adapter can be fuzzed without QEMU, unless the config file asks for that.
    const needsQemu = !adapter || target === 'core' || splitBackends(oracle).includes('qemu');
    const ok = (!diagnosis || diagnosis.ok || (diagnosis.noQemu && !needsQemu)) && (adapter?.ok ?? true);
    if (options.json) printJson(diagnosis ? { ...diagnosis, ok, adapter } : adapter);
    else if (adapter) print(`${diagnosis ? '\n' : ''}${adapterText(adapter)}`);
    if (!ok) process.exitCode = EXIT_BACKEND;
  });
}
