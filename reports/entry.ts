import { existsSync } from 'node:fs';
import { type Campaign, type CampaignRecord, executedEncodings } from '../corpora/campaign/campaign.ts';
import { causesOf } from '../corpora/campaign/cause/cause.ts';
import { caseFileOf } from '../corpora/campaign/directory.ts';
import type { Finding } from '../corpora/campaign/finding.ts';
import { messageOf } from '../corpora/text/errors.ts';
import { shellWord } from './escape.ts';
import { viewMarkdown } from './markdown/finding.ts';
import { findingCartridge } from './reproducer/gba/finding.ts';
import type { Obstacle } from './reproducer/platform.ts';
import { type Reproducer, reproducerOf } from './reproducer/reproducer.ts';
import type { CauseView } from './view/cause.ts';
import { type FindingBrief, isWhole, reproduceCommand, type Status, viewOrBrief } from './view/finding.ts';

/** What a maintainer takes away from a finding. */
export interface FindingFiles {
  readonly command: string;
  /** A sentence on where to run it. */
  readonly where: string;
  /** The contents of its case file. */
  readonly caseText: string;
  readonly markdown: string;
  readonly reproducer: Reproducer | Obstacle;
  /** For the ARM7TDMI. */
  readonly cartridge?: Uint8Array | Obstacle;
}

/** A fixed finding has nothing to reproduce. */
export interface FindingEntry {
  readonly view: FindingBrief;
  readonly files?: FindingFiles;
}

export interface CauseEntry {
  readonly view: CauseView;
  readonly entries: readonly FindingEntry[];
  /** The command that accepts it, where one can. */
  readonly accept?: string;
}

/** A run directory, with what is in it. */
export interface StoredRun {
  readonly path: string;
  readonly campaign: Campaign;
}

function reproducerFor(view: FindingBrief): Reproducer | Obstacle {
  try {
    return isWhole(view) ? reproducerOf(view) : { obstacle: 'the case cannot be laid out' };
  } catch (error) {
    return { obstacle: `making it failed (${messageOf(error)})` };
  }
}

/** A command's paths start from the working folder, but a report that is made later may be made elsewhere. */
function whereToRun({ backends }: CampaignRecord): string {
  const lost = backends
    .flatMap(({ name }) => /^(?:cmd|module):([\w.][\w.-]*[/\\]\S+)/.exec(name)?.[1] ?? [])
    .find((path) => !existsSync(path));
  const advice = lost ? ` Mend the path ${lost} first: it starts from where the campaign ran.` : '';
  return `Run it in ${process.cwd()}, after npx if armdiff is installed there.${advice}`;
}

function filesOf(view: FindingBrief, campaign: CampaignRecord, caseFile: string): FindingFiles {
  const reproducer = reproducerFor(view);
  const cartridge = findingCartridge(view);
  const markdown = viewMarkdown(view, reproducer, campaign, caseFile, cartridge);
  const caseText = `${JSON.stringify(view.finding.case, null, 2)}\n`;
  const command = reproduceCommand(view.finding, caseFile);
  return { command, where: whereToRun(campaign), caseText, markdown, reproducer, cartridge };
}

export async function findingMarkdown(finding: Finding, campaign: CampaignRecord, caseFile: string): Promise<string> {
  return filesOf(await viewOrBrief(finding), campaign, caseFile).markdown;
}

async function entryOf(finding: Finding, status: Status, campaign: Campaign, directory: string): Promise<FindingEntry> {
  const view = await viewOrBrief(finding, status);
  return status === 'fixed' ? { view } : { view, files: filesOf(view, campaign, caseFileOf(directory, finding)) };
}

/** By cause, the command for the first of the runs that has it. */
function acceptCommands(runs: readonly StoredRun[]): Map<string, string> {
  return new Map(
    runs.toReversed().flatMap(({ path, campaign }) =>
      causesOf(campaign.findings, executedEncodings(campaign))
        .filter(({ known }) => !known)
        .map(({ id }): [string, string] => [id, `armdiff corpus accept ${shellWord(id)} --run ${shellWord(path)}`]),
    ),
  );
}

/** The findings' files go into `directory`. `runs` are those that the campaign was read from. */
export function entriesOf(
  causes: readonly CauseView[],
  campaign: Campaign,
  directory: string,
  runs: readonly StoredRun[],
): Promise<CauseEntry[]> {
  const commands = acceptCommands(runs);
  return Promise.all(
    causes.map(async (view) => ({
      view,
      entries: await Promise.all(
        view.findings.map(({ finding, status }) => entryOf(finding, status, campaign, directory)),
      ),
      accept: view.status === 'fixed' ? undefined : commands.get(view.cause.id),
    })),
  );
}
