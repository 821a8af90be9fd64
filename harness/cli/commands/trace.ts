import { join } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Campaign, Stop } from '../../../corpora/campaign/campaign.ts';
import { checkVacant, RunDirectory } from '../../../corpora/campaign/directory.ts';
import { isNew } from '../../../corpora/campaign/finding.ts';
import { parseRam, type Ram } from '../../../corpora/case/ram.ts';
import { BackendError, InputError, messageOf } from '../../../corpora/text/errors.ts';
import type { CpuName } from '../../../emulator/profile.ts';
import { writeReports } from '../../../reports/files.ts';
import { paintFor } from '../../../reports/terminal.ts';
import { plural } from '../../../reports/view/words.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { loadKnown } from '../../excuse/load.ts';
import { type ProgramImage, readImage } from '../../generate/program/image.ts';
import { programFileOf } from '../../generate/program/program.ts';
import { NO_CODE } from '../../trace/check/reasons.ts';
import { campaignOf, jsonOf, traceText, withAllEncodings } from '../../trace/report.ts';
import { traceLog } from '../../trace/trace.ts';
import { withConfig } from '../config.ts';
import { interruptible } from '../interrupt.ts';
import {
  backendNames,
  collect,
  cpuOption,
  EXIT_BACKEND,
  EXIT_DIFFERS,
  EXIT_SAME,
  ignoreOption,
  print,
  printJson,
  withExamples,
  withKnownOption,
} from '../options.ts';
import { Progress } from '../progress.ts';

interface Options {
  cpu?: CpuName;
  from?: string[];
  /** The config file's is a text, and says where the target's cases lie. */
  ram?: Ram[] | string;
  pcOffset?: string;
  blocks?: boolean;
  target?: string;
  oracle: string;
  known?: string[] | false;
  ignore?: string[];
  out?: string;
  json?: boolean;
  configured?: { cpu?: CpuName; ram?: string };
}

const CARTRIDGE = '@0x08000000';

function imageOf(text: string): ProgramImage {
  const { path, address } = programFileOf(/\.gba$/i.test(text) ? text + CARTRIDGE : text);
  const image = readImage(path, address);
  if (image.isUnlinked) throw new InputError(`${path}: objects have no addresses yet; give the linked program`);
  return image;
}

function collectRam(text: string, earlier: Ram[] = []): Ram[] {
  try {
    return [...earlier, parseRam(text)];
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

async function save(campaign: Campaign, path: string): Promise<void> {
  const directory = RunDirectory.create(path, campaign);
  try {
    for (const finding of campaign.findings) directory.saveFinding(finding);
    await writeReports(campaign, path);
  } finally {
    directory.close();
  }
}

async function check(
  file: string,
  options: Options,
  target: BackendSet | undefined,
  stopping: AbortSignal,
): Promise<number> {
  const { out, configured = {} } = options;
  const progress = new Progress();
  const result = await traceLog({
    file,
    cpu: options.cpu ?? configured.cpu,
    images: options.from?.map(imageOf),
    ram: Array.isArray(options.ram) ? options.ram : [],
    ignore: options.ignore,
    known: loadKnown(options.known),
    pcLead: options.pcOffset === undefined ? undefined : Number(options.pcOffset) / 4,
    blocks: options.blocks,
    target,
    targetRam: configured.ram === undefined ? undefined : parseRam(configured.ram),
    stopping,
    onProgress: (steps, wrong) => progress.show(() => `${plural(steps, 'step')}, ${plural(wrong, 'wrong one')}`),
  }).finally(() => progress.clear());
  const { error, checked, unchecked, findings } = result;
  const interrupted: Stop | undefined = stopping.aborted
    ? { how: 'interrupted', cause: String(stopping.reason) }
    : undefined;
  const campaign = campaignOf(result, file, error ? { how: 'aborted', cause: error.message } : interrupted);
  const saved =
    out === undefined ? undefined : await save(withAllEncodings(campaign), out).catch((failure: unknown) => failure);
  if (options.json) printJson(jsonOf(result, campaign, out));
  else
    print(
      await traceText(
        result,
        campaign,
        file,
        out && !saved ? join(out, 'index.html') : undefined,
        paintFor(process.stdout),
      ),
    );
  if (error ?? saved) throw error ?? saved;
  if (findings.some(isNew)) return EXIT_DIFFERS;
  if (checked > 0) return interrupted ? EXIT_BACKEND : EXIT_SAME;
  const advice = options.from ? '; is --from the program that ran, at its address?' : '; name the program with --from';
  throw new BackendError(
    `nothing was checked${unchecked[NO_CODE] ? `, since the log has no instructions${advice}` : ''}`,
  );
}

function traceCommand(file: string, options: Options): Promise<number> {
  const { target, oracle, out, ignore } = options;
  if (out !== undefined) checkVacant(out);
  const run = (backendSet?: BackendSet): Promise<number> =>
    interruptible((stopping) => check(file, options, backendSet, stopping));
  return target === undefined ? run() : BackendSet.using(backendNames({ target, oracle }), run, ignore);
}

export function addTrace(program: Command): void {
  const command = program
    .command('trace')
    .description("check each step of an emulator's execution log on the core, and find the first wrong instruction")
    .argument(
      '<log>',
      "QEMU's, mGBA's or NanoBoyAdvance's log, lines of names and values, or a compact trace; - for standard input",
    )
    .addOption(cpuOption('the CPU (default: what the log or the target suggests)'))
    .option(
      '--from <program>',
      'the ELF file, cartridge or FILE@ADDRESS that ran, for code and symbols; may be repeated',
      collect,
    )
    .option(
      '--ram <address:size>',
      'memory that no device writes, so that all stores there are followed; may be repeated',
      collectRam,
    )
    .addOption(
      new Option('--pc-offset <bytes>', 'how far the PC is ahead in A32 (default: told from the log)').choices([
        '0',
        '4',
        '8',
      ]),
    )
    .option('--blocks', 'a record follows a block, not an instruction (default: told from the log)')
    .option('--target <backend>', "the emulator's adapter, on which findings are then replayed, shrunk and diagnosed")
    .option('--oracle <backends>', 'what to compare the target with, separated by commas', 'core')
    .addOption(ignoreOption())
    .option('--out <directory>', 'also write a run directory, with a page and a case for each finding')
    .option('--json', 'print one JSON object');
  withExamples(
    withKnownOption(withConfig(command)),
    'armdiff trace game.log --from game.gba',
    'armdiff trace firmware.log.gz --cpu cortex-m0 --target module:./adapter.js',
    './emulator game.gba | armdiff trace -',
  );
  command.action(async (file: string, options: Options) => {
    process.exitCode = await traceCommand(file, options);
  });
}
