import type { Campaign, CampaignRecord } from '../corpora/campaign/campaign.ts';
import { caseFileOf } from '../corpora/campaign/directory.ts';
import type { Finding } from '../corpora/campaign/finding.ts';
import { messageOf } from '../corpora/text/errors.ts';
import { viewMarkdown } from './markdown/finding.ts';
import { findingCartridge } from './reproducer/gba/finding.ts';
import type { Obstacle } from './reproducer/platform.ts';
import { type Reproducer, reproducerOf } from './reproducer/reproducer.ts';
import type { CauseView } from './view/cause.ts';
import { type FindingBrief, isWhole, reproduceCommand, type Status, viewOrBrief } from './view/finding.ts';

/** What a maintainer takes away from a finding. */
export interface FindingFiles {
  readonly command: string;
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
}

function reproducerFor(view: FindingBrief): Reproducer | Obstacle {
  try {
    return isWhole(view) ? reproducerOf(view) : { obstacle: 'the case cannot be laid out' };
  } catch (error) {
    return { obstacle: `making it failed (${messageOf(error)})` };
  }
}

function filesOf(view: FindingBrief, campaign: CampaignRecord, caseFile: string): FindingFiles {
  const reproducer = reproducerFor(view);
  const cartridge = findingCartridge(view);
  const markdown = viewMarkdown(view, reproducer, campaign, caseFile, cartridge);
  return { command: reproduceCommand(view.finding, caseFile), markdown, reproducer, cartridge };
}

export async function findingMarkdown(finding: Finding, campaign: CampaignRecord, caseFile: string): Promise<string> {
  return filesOf(await viewOrBrief(finding), campaign, caseFile).markdown;
}

async function entryOf(finding: Finding, status: Status, campaign: Campaign, directory: string): Promise<FindingEntry> {
  const view = await viewOrBrief(finding, status);
  return status === 'fixed' ? { view } : { view, files: filesOf(view, campaign, caseFileOf(directory, finding)) };
}

export function entriesOf(causes: readonly CauseView[], campaign: Campaign, directory: string): Promise<CauseEntry[]> {
  return Promise.all(
    causes.map(async (view) => ({
      view,
      entries: await Promise.all(
        view.findings.map(({ finding, status }) => entryOf(finding, status, campaign, directory)),
      ),
    })),
  );
}
