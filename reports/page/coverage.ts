import type { Campaign } from '../../corpora/campaign/campaign.ts';
import { FAMILIES } from '../../corpora/case/stream-shapes.ts';
import type { FindingEntry } from '../entry.ts';
import { binCoverage, type CampaignView, countsText } from '../view/campaign.ts';
import { groupedBy, unitOf } from '../view/families.ts';
import type { FindingBrief } from '../view/finding.ts';
import { missedByReason, skipReasons, whyMissed } from '../view/skipped.ts';
import { list, number, plural } from '../view/words.ts';
import { anchorOf } from './finding.ts';
import { type Content, type Html, html } from './html.ts';

const SHADES = 4;
const ENCODINGS_SHOWN = 12;

function square(name: string, campaign: Campaign, most: number, finding: FindingBrief | undefined): Html {
  const { totals } = campaign;
  const cases = totals.executed[name] ?? 0;
  const bins = totals.bins?.[name] ?? {};
  const { total, reached } = binCoverage(bins);
  const empty = Object.keys(bins).filter((bin) => bins[bin] === 0);
  const filled = Object.fromEntries(Object.entries(bins).filter(([, amount]) => amount > 0));
  const sentences = [
    `${name}: ${cases > 0 ? plural(cases, 'case') : `not executed, as ${whyMissed(name, campaign)}`}.`,
    finding && `Finding ${finding.finding.id} (${finding.status}).`,
    total > 0 && `${reached} of ${plural(total, 'bin')} reached${reached > 0 ? `: ${countsText(filled)}` : ''}.`,
    empty.length > 0 && `Not reached: ${list(empty)}.`,
  ];
  const shade = Math.ceil((SHADES * Math.log1p(cases)) / Math.log1p(most));
  const kind = finding ? (finding.status === 'new' ? 'is-new' : 'is-known') : `shade-${shade}`;
  const link = finding ? html`href="#${encodeURIComponent(anchorOf(finding))}"` : html`role="img"`;
  return html`<a class="${kind}${cases > 0 && empty.length > 0 && ' gaps'}" ${link} tabindex="-1" title="${sentences.filter(Boolean).join(' ')}"></a>`;
}

function legend({ totals }: Campaign, most: number): Html {
  const key = (kinds: string[], text: string): Html =>
    html`<span>${kinds.map((kind) => html`<i class="${kind}"></i>`)}${text}</span>`;
  return html`<p class="legend">${key(['shade-0'], 'not executed')}
    ${key(['shade-1', 'shade-2', 'shade-3', 'shade-4'], `1 to ${plural(most, 'case')}`)}
    ${totals.bins && key(['shade-3 gaps'], 'bins not reached')}
    ${key(['is-new'], 'new finding')}${key(['is-known'], 'known or still there')}</p>`;
}

/** The streams compared in each shape, by family. */
function shapes({ totals: { shapes = {} } }: Campaign): Content {
  const { total, reached } = binCoverage(shapes);
  const rows = Object.entries(FAMILIES).map(([family, names]) => {
    const counts = names.filter((name) => name in shapes).map((name) => `${name} (${number(shapes[name])})`);
    return counts.length > 0 && html`<tr><th scope="row">${family}</th><td>${counts.join(', ')}</td></tr>`;
  });
  return (
    total > 1 &&
    html`<details class="fold" id="shapes"><summary>Streams in ${reached} of ${total} shapes</summary>
      <table class="behaviours">${rows}</table></details>`
  );
}

function missed(campaign: Campaign): Content {
  const groups = missedByReason(campaign);
  const rows = groups.map(
    ([why, names]) => html`<dt>${number(names.length)}, as ${why}</dt><dd><code>${names.join(' ')}</code></dd>`,
  );
  return (
    rows.length > 0 &&
    html`<details class="fold" id="missed"><summary>${plural(groups.flatMap(([, names]) => names).length, 'encoding')} not executed, and why</summary>
      <dl class="reasons">${rows}</dl></details>`
  );
}

function skipped(campaign: Campaign): Content {
  const rows = skipReasons(campaign).map(
    ({ text, cases, encodings }) =>
      html`<dt>${plural(cases, 'case')}: ${text}</dt><dd><code>${list(encodings, ENCODINGS_SHOWN)}</code></dd>`,
  );
  return (
    rows.length > 0 &&
    html`<details class="fold" id="skipped"><summary>Why cases were skipped</summary>
      <p class="muted">Under each reason are the encodings that it is about. Where it is about none, they are all those in its cases.</p>
      <dl class="reasons">${rows}</dl></details>`
  );
}

function behaviours(view: CampaignView): Content {
  const rows = view.behaviours.map(([name, text]) => html`<tr><th scope="row">${name}</th><td>${text}</td></tr>`);
  return (
    rows.length > 0 &&
    html`<details class="fold"><summary>UNPREDICTABLE behaviours of ${plural(rows.length, 'encoding')}, for information</summary>
      <table class="behaviours">${rows}</table></details>`
  );
}

/** A square for each encoding, in the table's order. */
export function coverageHtml(campaign: Campaign, view: CampaignView, entries: readonly FindingEntry[]): Html {
  const present = entries.map((entry) => entry.view).filter(({ status }) => status !== 'fixed');
  const findings = new Map(present.toReversed().map((each) => [each.finding.encoding, each]));
  const most = Math.max(1, ...Object.values(campaign.totals.executed));
  const maps = [...groupedBy(campaign.encodings, unitOf)].map(([family, names]) => {
    const executed = names.filter((name) => campaign.totals.executed[name] > 0).length;
    return html`<section><h3>${family} <small>${number(executed)} of ${number(names.length)}</small></h3>
      <div class="map">${names.map((name) => square(name, campaign, most, findings.get(name)))}</div></section>`;
  });

  return html`<section id="coverage">
    <div class="bar"><h2>Coverage</h2>
      <input id="find-encoding" type="search" placeholder="Find encodings" aria-label="Find encodings"></div>
    <div class="card">${legend(campaign, most)}<div class="maps">${maps}</div>
      <p id="readout">Point at an encoding, or move among them with the arrow keys.</p>
      ${missed(campaign)}${skipped(campaign)}${shapes(campaign)}${behaviours(view)}</div></section>`;
}
