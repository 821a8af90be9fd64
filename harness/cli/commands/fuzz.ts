import { type Command, Option } from 'commander';
import { FAMILIES, shapesNamed } from '../../../corpora/case/stream-shapes.ts';
import type { CpuName } from '../../../emulator/profile.ts';
import type { Isa } from '../../../emulator/table/encoding.ts';
import { programFileOf } from '../../generate/program/program.ts';
import { type CampaignOptions, campaignCommand, withCampaignOptions } from '../campaign.ts';
import { cpuOption, isaOption, trustOracleOption, unpredictableOption, wholeNumber, withExamples } from '../options.ts';

const DEFAULT_SECONDS = 10;

interface FuzzOptions extends CampaignOptions {
  cpu?: CpuName;
  isa?: Isa;
  only?: string;
  privileged?: boolean;
  unpredictable?: boolean;
  states?: number;
  shape?: string[];
  from?: string;
}

export function addFuzz(program: Command): void {
  const command = program
    .command('fuzz')
    .description(`run random instruction streams on the target and the oracle, by default for ${DEFAULT_SECONDS} s`)
    .addOption(cpuOption())
    .addOption(isaOption('one instruction set only'))
    .option('--only <regex>', 'only encodings whose names match, such as ^SMULL or _T1$')
    .option('--shape <names...>', `only streams of these shapes or families: ${Object.keys(FAMILIES).join(', ')}`)
    .addOption(
      new Option(
        '--from <program>',
        'draw streams from an ELF, Intel HEX, UF2 or .a file, or from a flat binary given as FILE@ADDRESS',
      ).conflicts(['only', 'shape', 'unpredictable', 'trustOracle']),
    )
    .option('--privileged', 'generate and compare privileged state too')
    .addOption(unpredictableOption())
    .addOption(trustOracleOption())
    .option('--states <n>', 'initial states for each stream (default: what suits the backends)', wholeNumber(1, 256));
  withExamples(
    withCampaignOptions(command),
    'armdiff fuzz --time 1m',
    'armdiff fuzz --shape constants control',
    'armdiff fuzz --cpu cortex-m4 --from firmware.bin@0x08000000',
    'armdiff fuzz --cpu cortex-m0 --target module:./adapter.js',
  );
  command.action(async (options: FuzzOptions) => {
    const { cpu, isa, only, privileged, unpredictable, states } = options;
    const shapes = options.shape && shapesNamed(options.shape.flatMap((names) => names.split(',')));
    const from = options.from === undefined ? undefined : programFileOf(options.from);
    process.exitCode = await campaignCommand(
      options,
      { cpu, isa, only, privileged, unpredictable, shapes, from, statesPerStream: states },
      { seconds: DEFAULT_SECONDS },
    );
  });
}
