import { BackendError, messageOf } from '../../corpora/text/errors.ts';
import type { Tool } from './catalogue.ts';
import { fetchTool } from './fetch.ts';
import { type Found, findTool } from './find.ts';
import { installAdvice, thisHost } from './host.ts';

export type { Tool };

/** A tool is not there, and cannot be fetched or cannot do the job on this system. */
export class MissingTool extends BackendError {
  /** What is the matter, in a few words. */
  readonly problem: string;
  /** How to get the tool here. */
  readonly advice: string;

  constructor(problem: string, advice: string, details?: string) {
    super(details === undefined ? `${problem}. ${advice}` : `${problem}:\n${details}\n${advice}`);
    this.problem = problem;
    this.advice = advice;
  }
}

export function isOffline(): boolean {
  return !/^(|0|false|no)$/i.test(process.env.ARMDIFF_OFFLINE ?? '');
}

let fetches = 0;

/** Whether a tool is being fetched, which is no backend's delay. */
export function isFetching(): boolean {
  return fetches > 0;
}

/** Finds a tool, or else fetches it where that is possible and allowed. */
export async function provideTool(tool: Tool): Promise<Found> {
  const found = findTool(tool);
  if (found) return found;
  const host = thisHost();
  const advice = installAdvice(tool, host);
  if (host.system !== 'debian') throw new MissingTool(`${tool} was not found`, advice);
  if (isOffline()) throw new MissingTool(`${tool} was not found, and ARMDIFF_OFFLINE forbids fetching it`, advice);
  fetches++;
  try {
    return { path: await fetchTool(tool), source: 'cache' };
  } catch (error) {
    throw new MissingTool(`${tool} was not found, and fetching it failed`, advice, messageOf(error));
  } finally {
    fetches--;
  }
}

/** The path of a tool. */
export async function requireTool(tool: Tool): Promise<string> {
  return (await provideTool(tool)).path;
}
