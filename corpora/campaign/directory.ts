import {
  appendFileSync,
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type { z } from 'zod';
import { InputError, messageOf } from '../text/errors.ts';
import { makeFolder } from '../text/folder.ts';
import { tryLock } from '../text/lock.ts';
import { type Campaign, RUN_FORMAT } from './campaign.ts';
import type { Finding } from './finding.ts';
import { findingSchema } from './finding-schema.ts';
import { mended } from './repair-finding.ts';
import type { RunPins } from './run-pins.ts';
import { runPinsSchema } from './run-pins.ts';
import { problemOf, recordSchema } from './schema.ts';
import { settleFindings } from './verdict/baseline-marks.ts';

const RUN_FILE = 'run.json';
const LOG_FILE = 'log.jsonl';
const PINS_FILE = 'pins.json';
const FOLDERS = ['findings', 'records'];
/** All that a campaign writes. A folder with other files in it may hold a run beside them. */
const OWN_NAMES = [RUN_FILE, LOG_FILE, PINS_FILE, ...FOLDERS, 'index.html', 'summary.md', 'lacks.json', 'lacks.txt'];
const LEFT_OVER = /\.\d+\.armdiff-tmp$/;

function sync(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** A reader sees the old file or the new one, never a part. A `durable` file outlasts a power cut too. */
export function writeAtomically(path: string, text: string | Uint8Array, { durable = false } = {}): void {
  const temporary = `${path}.${process.pid}.armdiff-tmp`;
  try {
    writeFileSync(temporary, text, { flush: durable });
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
  try {
    if (durable) sync(dirname(path));
  } catch {
    // Windows and some network file systems cannot sync a folder.
  }
}

function json(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

function writing<T>(path: string, write: (path: string) => T): T {
  try {
    return write(path);
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${messageOf(error)}`);
  }
}

export function holdsRun(path: string): boolean {
  return existsSync(join(path, RUN_FILE));
}

/** Throws unless a new run could go there without replacing anything. */
export function checkVacant(path: string): void {
  if (holdsRun(path)) throw new InputError(`${path} already holds a run; choose another --out, or add --resume`);
  const taken = OWN_NAMES.find((name) => existsSync(join(path, name)));
  if (taken) throw new InputError(`${path} has a "${taken}" that a run would overwrite; choose another --out`);
}

/** Makes a folder that was not there, with a number after its name if need be. */
export function freshFolder(path: string): string {
  for (let attempt = 1; ; attempt++) {
    const candidate = attempt === 1 ? path : `${path}-${attempt}`;
    if (writing(candidate, () => makeFolder(candidate))) return candidate;
  }
}

/**
 * A campaign on disk, open for writing by this process alone. `run.json` and `records/ID.json` are the run; all else
 * can be made again from them. Its methods throw an InputError where they cannot write.
 */
export class RunDirectory {
  readonly path: string;
  readonly close: () => void;

  private constructor(path: string) {
    const unlock = writing(path, () => {
      makeFolder(path);
      return tryLock(join(path, '.armdiff-lock'));
    });
    if (!unlock) throw new InputError(`${path} is being written by another run`);
    this.path = path;
    this.close = unlock;
  }

  static create(path: string, campaign: Campaign): RunDirectory {
    return new RunDirectory(path).prepare((directory) => {
      checkVacant(path);
      // First, so that whatever a killed run leaves behind can be resumed.
      directory.saveRun(campaign);
    });
  }

  static reopen(path: string): RunDirectory {
    return new RunDirectory(path).prepare(() => {
      for (const folder of ['.', ...FOLDERS]) {
        const leftOver = namesIn(join(path, folder)).filter((name) => LEFT_OVER.test(name));
        for (const name of leftOver) writing(join(path, folder, name), rmSync);
      }
    });
  }

  log(line: string): void {
    writing(join(this.path, LOG_FILE), (file) => appendFileSync(file, line));
  }

  saveRun({ findings: _, gaps: __, ...record }: Campaign): void {
    writing(join(this.path, RUN_FILE), (file) => writeAtomically(file, json(record), { durable: true }));
  }

  savePins(pins: RunPins): void {
    writing(join(this.path, PINS_FILE), (file) => writeAtomically(file, json({ format: RUN_FORMAT, ...pins })));
  }

  saveFinding(finding: Finding): void {
    const record = join(this.path, 'records', `${finding.id}.json`);
    writing(record, (file) => writeAtomically(file, json(finding), { durable: true }));
    writing(caseFileOf(this.path, finding), (file) => writeAtomically(file, json(finding.case)));
  }

  saveMarkdown({ id }: Finding, markdown: string): void {
    writing(join(this.path, 'findings', `${id}.md`), (file) => writeAtomically(file, markdown));
  }

  private prepare(first: (directory: RunDirectory) => void): RunDirectory {
    try {
      first(this);
      for (const folder of FOLDERS) writing(join(this.path, folder), makeFolder);
    } catch (error) {
      this.close();
      throw error;
    }
    return this;
  }
}

export function caseFileOf(directory: string, { id }: Finding): string {
  return join(directory, 'findings', `${id}.json`);
}

/** A folder may be absent: archives drop empty ones. */
function namesIn(folder: string): string[] {
  try {
    return existsSync(folder) ? readdirSync(folder) : [];
  } catch (error) {
    throw new InputError(`${folder}: ${messageOf(error)}`);
  }
}

function read<T>(file: string, schema: z.ZodType<T>): T {
  let value: { format?: unknown } | null;
  try {
    value = JSON.parse(readFileSync(file, 'utf8'));
  } catch (error) {
    throw new InputError(`${file}${error instanceof SyntaxError ? ' is damaged' : ''}: ${messageOf(error)}`);
  }
  if (typeof value?.format === 'number' && value.format > RUN_FORMAT) {
    throw new InputError(`${file} has format ${value.format}, which needs a newer armdiff`);
  }
  const result = schema.safeParse(value);
  if (!result.success) throw new InputError(`${file} is damaged: ${problemOf(result.error)}`);
  return result.data;
}

function readFinding(folder: string, name: string): Finding {
  const finding = read(join(folder, name), findingSchema);
  if (name !== `${finding.id}.json`) throw new InputError(`${join(folder, name)} is damaged: its id is ${finding.id}`);
  return mended(finding);
}

/** Nothing for a run that did not finish, or that an earlier release made. */
export function readRunPins(path: string): RunPins | undefined {
  const file = join(path, PINS_FILE);
  return existsSync(file) ? read(file, runPinsSchema) : undefined;
}

/** Reads a run, finished or not. */
export function readCampaign(path: string): Campaign {
  if (!holdsRun(path)) throw new InputError(`${path} is not a run directory: it has no ${RUN_FILE}`);
  const record = read(join(path, RUN_FILE), recordSchema);
  const folder = join(path, 'records');
  const names = namesIn(folder).filter((name) => /^\w.*\.json$/.test(name));
  // A finding is saved before any hit of it is, so a run that lacks one would pass when it should not.
  const lost = Object.keys(record.totals.hits).find((id) => !names.includes(`${id}.json`));
  if (lost) throw new InputError(`${path} is damaged: records has no ${JSON.stringify(`${lost}.json`)}`);
  const campaign = { ...record, findings: names.map((name) => readFinding(folder, name)) };
  settleFindings(campaign);
  return campaign;
}
