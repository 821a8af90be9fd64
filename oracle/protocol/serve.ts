import { once } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import type { ParsedCase } from '../../corpora/case/case.ts';
import { isStateless } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { outcomeOf } from '../../corpora/case/state.ts';
import { keysOf } from '../../corpora/case/state-keys.ts';
import { InputError } from '../../corpora/text/errors.ts';
import type { Backend } from '../backend.ts';
import { Batch, batchKey } from '../batch.ts';
import { worstRuns } from '../runs.ts';
import { answerLine, errorLine, strayLines } from './line/write.ts';
import { parseLine, readLines } from './lines.ts';

/** A backend may have a program for each kind of case, and so a version for each. */
async function answerCases(
  backend: Backend,
  cases: readonly ParsedCase[],
  greeted: string | undefined,
): Promise<string[]> {
  const batch = Batch.of(cases);
  // One answer stands for all of a case's runs, so it is that which is furthest from the core's.
  const results = worstRuns(await backend.run(batch), (run, index) => {
    const right = batch.reference.slice(index, index + 1);
    return run.slice(index, index + 1).filter((word, i) => word !== right[i]).length;
  });
  const keys = keysOf(batch.profile, batch.width).filter(({ name }) => !backend.unreported?.has(name));
  const lines = cases.map(({ ranges }, index) => {
    const final = results.get(index);
    const remark = results.remarks.get(index);
    if (remark && isStateless(results.outcome(index))) return errorLine(remark, outcomeOf(final));
    const stray = final.memory.size > 0 ? strayLines(final, batch.initial.get(index)) : [];
    const memory = backend.unreported?.has('memory') ? undefined : [...ranges, ...stray];
    return answerLine(final, keys, memory, results.unknown?.[index]?.names);
  });
  const { version } = backend;
  if (greeted === undefined || version === greeted) return lines;
  return lines.map((line) => `{"version":${JSON.stringify(version)},${line.slice(1)}`);
}

async function answerLines(backend: Backend, lines: readonly string[], greeted: string | undefined): Promise<string[]> {
  const answers = new Array<string>(lines.length);

  const batches = new Map<string, { cases: ParsedCase[]; places: number[] }>();
  for (const [place, line] of lines.entries()) {
    try {
      const parsed = parseCase(parseLine(line));
      const batch = batches.get(batchKey(parsed)) ?? { cases: [], places: [] };
      batches.set(batchKey(parsed), batch);
      batch.cases.push(parsed);
      batch.places.push(place);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      answers[place] = errorLine(`bad request: ${error.message}`);
    }
  }
  for (const { cases, places } of batches.values()) {
    for (const [i, answer] of (await answerCases(backend, cases, greeted)).entries()) answers[places[i]] = answer;
  }
  return answers;
}

/**
 * Answers requests on behalf of a backend until the input ends. Those that arrive together run as one batch. An answer
 * gives its version where that is not the one that was `greeted` with.
 */
export async function serve(backend: Backend, input: Readable, output: Writable, greeted?: string): Promise<void> {
  for await (const lines of readLines(input)) {
    const answers = await answerLines(backend, lines, greeted);
    if (!output.write(`${answers.join('\n')}\n`)) await once(output, 'drain').catch(() => {});
    if (!output.writable) return;
  }
}
