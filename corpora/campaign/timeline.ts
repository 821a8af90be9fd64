import { type Campaign, executedEncodings, type TimelinePoint } from './campaign.ts';

export const MAX_MOMENTS = 400;

export function timelinePointOf(campaign: Campaign): TimelinePoint {
  const { seconds, totals, findings } = campaign;
  return { seconds, cases: totals.cases, encodings: executedEncodings(campaign), findings: findings.length };
}

/** Adds a moment. A timeline that grows too long loses every second one. */
export function addTimelinePoint(campaign: Campaign, moment: TimelinePoint): void {
  if (campaign.timeline.length >= MAX_MOMENTS) campaign.timeline = campaign.timeline.filter((_, i) => i % 2 === 0);
  campaign.timeline.push(moment);
}
