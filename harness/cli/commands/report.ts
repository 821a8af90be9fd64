import type { Command } from 'commander';
import { readCampaign } from '../../../corpora/campaign/directory.ts';
import { mergeCampaigns } from '../../../corpora/campaign/merge.ts';
import { summaryOf } from '../../../corpora/campaign/verdict/summary.ts';
import { writeReports } from '../../../reports/files.ts';
import { summaryText } from '../../../reports/summary.ts';
import { heldTo, type VerdictOptions, verdictOf, withJunit, withVerdictOptions } from '../campaign-verdict.ts';
import { print, printJson, withExamples } from '../options.ts';

export function addReport(program: Command): void {
  const command = program
    .command('report')
    .description('write index.html, summary.md and the reproducers of a run, or of its shards together')
    .argument('<dirs...>', 'run directories')
    .option('--out <dir>', 'where to write (default: the first run directory)')
    .option('--json', 'print one JSON object');
  withExamples(
    withVerdictOptions(command),
    'armdiff report nightly',
    'armdiff report shard-1 shard-2 --out merged --min-cases 1e6',
  );
  command.action(async (directories: string[], options: VerdictOptions & { out?: string; json?: boolean }) => {
    process.exitCode = await withJunit(options.junit, async (tell) => {
      const runs = directories.map((path) => ({ path, campaign: readCampaign(path) }));
      const run = heldTo(
        mergeCampaigns(
          runs.map(({ campaign }) => campaign),
          directories,
        ),
        options,
      );
      const out = options.out ?? directories[0];
      await writeReports(run, out, runs);
      if (options.json) printJson(summaryOf(run));
      else print(await summaryText(run, out, undefined, options.verbose));
      await tell(run);
      // Whoever sets a minimum wants the whole campaign.
      return verdictOf(run, () => options.minCases !== undefined || options.minEncodings !== undefined);
    });
  });
}
