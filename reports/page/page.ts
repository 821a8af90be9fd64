import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type Campaign, executedEncodings, sum } from '../../corpora/campaign/campaign.ts';
import { packageFile } from '../../corpora/package.ts';
import type { CauseEntry } from '../entry.ts';
import { binsText, type CampaignView, rateOf } from '../view/campaign.ts';
import { duration, number, plural } from '../view/words.ts';
import { causesHtml, checklistHtml } from './causes.ts';
import { coverageHtml } from './coverage.ts';
import { type Content, Html, html } from './html.ts';
import { plotHtml } from './plot.ts';

/** Browsers hash a script after they have turned CRLF into LF. */
function asset(name: string): string {
  return readFileSync(packageFile('reports/page', name), 'utf8').replaceAll('\r\n', '\n');
}

function total(label: string, value: string, detail: Content): Html {
  return html`<div><dt>${label}</dt><dd>${value}</dd><dd><small>${detail}</small></dd></div>`;
}

function header(campaign: Campaign, view: CampaignView): Html {
  const { cases, streams, instructions, skipped } = campaign.totals;

  const missed = view.missed.length > 0 ? `${number(view.missed.length)} not executed` : 'all executed';
  return html`<header class="${view.result}">
    <nav><span>armdiff ${campaign.armdiff}</span><a href="#findings">Causes</a><a href="#coverage">Coverage</a>
      <a href="#history">Over time</a><button id="theme" aria-label="Switch between light and dark">Theme</button></nav>
    <h1>${view.verdict}</h1><p>${view.subject}</p>
    <dl class="totals">
      ${total('Cases compared', number(cases), `${plural(streams, 'stream')}, ${plural(instructions, 'instruction')}`)}
      ${total('Time', duration(campaign.seconds), `${number(rateOf(campaign))} cases a second`)}
      ${total(
        'Encodings',
        `${number(executedEncodings(campaign))} of ${number(campaign.encodings.length)}`,
        binsText(campaign) ?? missed,
      )}
      ${total('Skipped', number(sum(skipped)), sum(skipped) > 0 ? html`<a href="#skipped">see why</a>` : 'none')}</dl>
    <p id="unknown-anchor" class="note" role="alert" hidden></p>
    ${view.alerts.map(([label, text]) => html`<p class="note"><b>${label}</b> ${text}</p>`)}
    ${view.notes.map((note) => html`<p class="note">${note}</p>`)}</header>`;
}

function factsHtml({ facts }: CampaignView): Html {
  return html`<section id="run"><div class="bar"><h2>The run</h2></div>
    <dl class="card reasons">${facts.map(([label, text]) => html`<dt>${label}</dt><dd>${text}</dd>`)}</dl></section>`;
}

/** One page that needs no other file and no network. Its policy lets no script run but its own. */
export function pageOf(campaign: Campaign, view: CampaignView, causes: readonly CauseEntry[]): string {
  const entries = causes.flatMap((cause) => cause.entries);
  const script = asset('script.js');
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;
  return `${
    html`<!doctype html><html lang="en"><head><meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <link rel="icon" href="data:,"><title>armdiff: ${view.verdict}</title>
      <style>${new Html(asset('style.css'))}</style></head>
    <body>${header(campaign, view)}<main><section id="findings">${causesHtml(causes)}</section>${checklistHtml(view)}
      ${coverageHtml(campaign, view, entries)}${plotHtml(campaign)}${factsHtml(view)}</main>
      <script type="module">${new Html(script)}</script></body></html>`.source
  }\n`;
}
