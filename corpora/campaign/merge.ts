import { InputError } from '../text/errors.ts';
import { mergeBitCoverage } from './bit-coverage.ts';
import { addTotals, type Campaign, emptyTotals, type Gap, RUN_FORMAT, type Settings, type Share } from './campaign.ts';
import type { Finding } from './finding.ts';
import { distinctNotes } from './notes.ts';
import { scopeText } from './settings.ts';
import { commonBatch } from './shards.ts';
import { addTimelinePoint, timelinePointOf } from './timeline.ts';
import { settleFindings } from './verdict/baseline-marks.ts';
import { gapsOf, stopOf } from './verdict/gaps.ts';

/** The same for the shards of one campaign, and for nothing else. */
function campaignKey(settings: Settings): string {
  return JSON.stringify(
    Object.entries(settings)
      .filter(([, value]) => value !== undefined)
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  );
}

function campaignText(settings: Settings): string {
  return `${scopeText(settings)}, seed ${settings.seed}`;
}

function sharesOf({ merged, settings, shard, done }: Campaign): Share[] {
  return merged ?? [{ settings, shard, done }];
}

function refuseOverlap(parts: readonly Campaign[], names: readonly string[]): void {
  const shares = parts.flatMap((campaign, i) =>
    sharesOf(campaign).map((share) => ({ share, name: names[i], key: campaignKey(share.settings) })),
  );
  for (const [i, a] of shares.entries()) {
    for (const b of shares.slice(i + 1)) {
      const batch = a.key === b.key ? commonBatch(a.share, b.share) : undefined;
      if (batch === undefined) continue;
      throw new InputError(
        `${a.name} and ${b.name} both hold batch ${batch} of one campaign (${campaignText(a.share.settings)}), which would be counted twice`,
      );
    }
  }
}

/** The shards of which some batches are in none of the shares, however many ways the campaign was split. */
function missingShards(shares: readonly Share[]): string[] {
  const shards = shares.map(({ shard = { index: 1, count: 1 } }) => shard);
  const count = Math.max(...shards.map((shard) => shard.count));
  const isRun = (batch: number): boolean => shards.some((shard) => batch % shard.count === shard.index - 1);
  // Every split meets each of its remainders within this many turns.
  const turns = Math.max(1, ...shards.map((shard) => (count % shard.count === 0 ? 1 : shard.count)));
  const isMissing = (first: number): boolean => [...Array(turns).keys()].some((turn) => !isRun(first + turn * count));
  return [...Array(count).keys()].filter(isMissing).map((first) => `${first + 1}/${count}`);
}

/** The shares of each campaign among the runs. */
function campaignsIn(parts: readonly Campaign[]): Share[][] {
  const campaigns = new Map<string, Share[]>();
  for (const share of parts.flatMap(sharesOf)) {
    const key = campaignKey(share.settings);
    campaigns.set(key, [...(campaigns.get(key) ?? []), share]);
  }
  return [...campaigns.values()];
}

function gapsIn(parts: readonly Campaign[], names: readonly string[]): Gap[] {
  const stops = parts.flatMap((campaign, i) =>
    campaign.merged
      ? gapsOf(campaign).filter(({ kind }) => kind !== 'shards')
      : stopOf(campaign, parts.length > 1 ? names[i] : undefined),
  );
  const campaigns = campaignsIn(parts);
  const absent = campaigns.flatMap((shares): Gap[] => {
    const missing = missingShards(shares).join(', ');
    const which = campaigns.length > 1 ? ` (${campaignText(shares[0].settings)})` : '';
    return missing ? [{ kind: 'shards', text: `Missing shards${which}: ${missing}` }] : [];
  });
  return [...stops, ...absent];
}

function notesOn(parts: readonly Campaign[]): string[] {
  const notes: string[] = [];
  const mixture = (what: string, texts: string[]): void => {
    if (new Set(texts).size > 1) notes.push(`Merged from several ${what}: ${[...new Set(texts)].join('; ')}.`);
  };
  const backendSetText = ({ backends }: Campaign): string =>
    backends.map((b) => `${b.name} ${b.version}`.trim()).join(', ');
  mixture(
    'campaigns',
    campaignsIn(parts).map(([{ settings }]) => campaignText(settings)),
  );
  mixture('sets of backends', parts.map(backendSetText));
  mixture(
    'versions of armdiff',
    parts.map(({ armdiff }) => armdiff),
  );
  return notes;
}

/** The case that an unsharded run would have kept. What was new to any run is new. */
function mergeFinding(kept: Finding | undefined, other: Finding): Finding {
  if (!kept) return { ...other };
  const first = (other.batch ?? -1) < (kept.batch ?? -1) ? other : kept;
  const baseline = other.baseline === 'new' ? 'new' : (kept.baseline ?? other.baseline);
  return { ...first, hits: kept.hits + other.hits, ...(baseline && { baseline }) };
}

/**
 * Several runs as if one had followed another: shards of one campaign, or campaigns of any seeds and CPUs. `names`
 * are what errors and notes call them. Given one run, it adds only the gaps that it has.
 */
export function mergeCampaigns(
  parts: readonly Campaign[],
  names: readonly string[] = parts.map((_, i) => `run ${i + 1}`),
): Campaign {
  refuseOverlap(parts, names);
  const notes = distinctNotes([...parts.flatMap((campaign) => campaign.notes), ...notesOn(parts)]);
  const gaps = gapsIn(parts, names);
  if (parts.length === 1) return { ...parts[0], notes, gaps };
  const [{ armdiff, settings, backends, limit, plannedWords }] = parts;
  const whole: Campaign = {
    format: RUN_FORMAT,
    armdiff,
    settings,
    backends,
    limit,
    plannedWords,
    done: [],
    merged: parts.flatMap(sharesOf),
    encodings: [...new Set(parts.flatMap((campaign) => campaign.encodings))],
    seconds: 0,
    totals: emptyTotals(),
    timeline: [],
    notes,
    gaps,
    previous: parts.find((part) => part.previous)?.previous,
    fixedEntries: parts.find((part) => part.fixedEntries)?.fixedEntries,
    baseline: parts.find((part) => part.baseline)?.baseline,
    baselineScopes: parts.find((part) => part.baselineScopes)?.baselineScopes,
    baselineTotals: parts.find((part) => part.baselineTotals)?.baselineTotals,
    findings: [],
  };
  const findings = new Map<string, Finding>();
  for (const campaign of parts) {
    const before = timelinePointOf(whole);
    // What two runs have in common is known only at their ends, so the moments between give the least it can be.
    for (const moment of campaign.timeline) {
      addTimelinePoint(whole, {
        seconds: before.seconds + moment.seconds,
        cases: before.cases + moment.cases,
        encodings: Math.max(before.encodings, moment.encodings),
        findings: Math.max(before.findings, moment.findings),
      });
    }
    for (const finding of campaign.findings) findings.set(finding.id, mergeFinding(findings.get(finding.id), finding));
    whole.findings = [...findings.values()];
    whole.seconds = Math.round((whole.seconds + campaign.seconds) * 1000) / 1000;
    addTotals(whole.totals, campaign.totals);
    addTimelinePoint(whole, timelinePointOf(whole));
  }
  if (parts.every((part) => part.settings.cpu === settings.cpu && part.settings.isa === settings.isa))
    whole.bitCoverage = mergeBitCoverage(parts.map((part) => part.bitCoverage));
  if (parts.some(({ fixed }) => fixed)) {
    whole.fixed = [...new Map(parts.flatMap(({ fixed = [] }) => fixed).map((each) => [each.id, each])).values()];
  }
  settleFindings(whole);
  return whole;
}
