import { closeSync, fstatSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { dirname, isAbsolute, relative, sep } from 'node:path';
import { packageFile } from '../corpora/package.ts';
import { InputError, messageOf } from '../corpora/text/errors.ts';
import { makeFolder } from '../corpora/text/folder.ts';
import { escapeMarkup, printable } from './escape.ts';

export interface TestCase {
  readonly name: string;
  /** What CI systems group by, such as the case's file. By default the suite's name. */
  readonly group?: string;
  /** An `error` is no verdict on the target: the run was aborted or interrupted, or compared too little. */
  readonly status: 'passed' | 'failed' | 'skipped' | 'error';
  /** One line: what differs, or why the case was skipped. */
  readonly message?: string;
  /** For a failure, its `caseText`, made with the `plain` paint. */
  readonly detail?: string;
  /** Lines to keep with the test, whatever its status. */
  readonly output?: string;
}

const PROLOGUE = '<?xml version="1.0" encoding="UTF-8"?>\n<testsuites>\n<testsuite ';
/** The totals belong in the first tag and are known last, so room is left for them. */
const TOTALS_WIDTH = 110;
const BUFFER_CHARACTERS = 1 << 16;

function attribute(text: string): string {
  return `"${escapeMarkup(printable(text))}"`;
}

/** CI systems keep a test's history by its class, so that must not depend on where armdiff or the project lies. */
function fullySpecified(group: string): string {
  if (!isAbsolute(group)) return group;
  const below = (folder: string): string | undefined => {
    const path = relative(folder, group);
    return isAbsolute(path) || path.split(sep)[0] === '..' ? undefined : path.replaceAll(sep, '/');
  };
  const shipped = below(packageFile('corpora'));
  return shipped === undefined ? (below(process.cwd()) ?? group) : `armdiff/corpora/${shipped}`;
}

/** Writes JUnit XML as results arrive, and keeps none of them. */
export class JunitWriter {
  private readonly path: string;
  private readonly file: number;
  private readonly suite: string;
  private readonly started = performance.now();
  private readonly counts = { passed: 0, failed: 0, skipped: 0, error: 0 };
  private pending: string;

  constructor(path: string, suite: string = 'armdiff') {
    this.path = path;
    this.file = this.attempt(() => {
      makeFolder(dirname(path));
      return openSync(path, 'w');
    });
    this.suite = attribute(suite);
    this.pending = `${PROLOGUE}${' '.repeat(TOTALS_WIDTH)} name=${this.suite}>\n`;
  }

  add({ name, group, status, message = '', detail = '', output }: TestCase): void {
    this.counts[status]++;
    this.pending += `<testcase name=${attribute(name)} classname=${group === undefined ? this.suite : attribute(fullySpecified(group))}`;
    const tag = status === 'failed' ? 'failure' : status;
    const verdict = `<${tag} message=${attribute(message)}${status === 'skipped' ? '/>' : `>${escapeMarkup(detail)}</${tag}>`}`;
    const body =
      (status === 'passed' ? '' : verdict) + (output ? `<system-out>${escapeMarkup(output)}</system-out>` : '');
    this.pending += body ? `>${body}</testcase>\n` : '/>\n';
    if (this.pending.length >= BUFFER_CHARACTERS) this.flush();
  }

  close(): void {
    this.pending += '</testsuite>\n</testsuites>\n';
    this.flush();
    const { passed, failed, skipped, error } = this.counts;
    const time = ((performance.now() - this.started) / 1000).toFixed(3);
    const totals = `tests="${passed + failed + skipped + error}" failures="${failed}" errors="${error}" skipped="${skipped}" time="${time}"`;
    // A pipe cannot go back, and its reader has to count for itself.
    if (fstatSync(this.file).isFile()) this.attempt(() => writeSync(this.file, totals, PROLOGUE.length));
    closeSync(this.file);
  }

  private flush(): void {
    this.attempt(() => writeFileSync(this.file, this.pending));
    this.pending = '';
  }

  private attempt<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw new InputError(`${this.path}: ${messageOf(error)}`);
    }
  }
}
