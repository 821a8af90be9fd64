import { type Campaign, executedEncodings, type TimelinePoint } from '../../corpora/campaign/campaign.ts';
import { duration, number } from '../view/words.ts';
import { type Html, html } from './html.ts';

/** The plot's own units. It is stretched to fit, so its labels are HTML. */
const SIZE = 1000;

function chart(title: string, key: 'encodings' | 'findings', moments: readonly TimelinePoint[], least: number): Html {
  const last = moments[moments.length - 1];
  const top = moments.reduce((most, moment) => Math.max(most, moment[key]), least);
  const steps = moments.map((moment) => {
    const x = Math.round((SIZE * moment.seconds) / (last.seconds || 1));
    return `H${x}V${Math.round(SIZE - (SIZE * moment[key]) / top)}`;
  });
  const path = `M0 ${SIZE}${[...new Set(steps)].join('')}`;
  return html`<figure class="card ${key}"><h3>${title} <small>${number(last[key])}</small></h3>
    <div class="plot"><div class="y"><span>${number(top)}</span><span>0</span></div>
      <svg viewBox="0 0 ${SIZE} ${SIZE}" preserveAspectRatio="none" role="img" aria-label="${title}: ${last[key]} after ${duration(last.seconds)}">
        <path class="area" d="${path}V${SIZE}Z"/><path class="line" d="${path}"/></svg>
      <div class="x"><span>0</span><span>${duration(last.seconds / 2)}</span><span>${duration(last.seconds)}</span></div>
    </div></figure>`;
}

export function plotHtml(campaign: Campaign): Html {
  const { seconds, totals, findings, timeline } = campaign;
  const end = { seconds, cases: totals.cases, encodings: executedEncodings(campaign), findings: findings.length };
  const moments = [...timeline.filter((moment) => moment.seconds < seconds), end];
  return html`<section id="history"><div class="bar"><h2>Over time</h2></div><div class="plots">
    ${chart('Encodings executed', 'encodings', moments, Math.max(1, campaign.encodings.length))}
    ${chart('Findings', 'findings', moments, 1)}</div></section>`;
}
