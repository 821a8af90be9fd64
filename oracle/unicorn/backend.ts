import { execa } from 'execa';
import { dataPageOf } from '../../corpora/case/memory-map.ts';
import { bytesOf, type Stream } from '../../corpora/case/stream.ts';
import { moduleArguments } from '../../corpora/package.ts';
import { BackendError } from '../../corpora/text/errors.ts';
import { PAGE_SIZE } from '../../emulator/memory.ts';
import { PROFILES } from '../../emulator/profile.ts';
import { EXECUTION, PC, T_BIT, USER_WORDS } from '../../emulator/state.ts';
import type { Batch } from '../batch.ts';
import { Lacks } from '../lacks.ts';
import { ELSEWHERE, NO_WAY_OUT } from '../reasons.ts';
import { RunnerBackend } from '../runner/backend.ts';
import { fillerFor, type Image, runsFiller, SYSTEM_PAGE_SIZE } from '../runner/image.ts';
import { type Job, jobsOf } from '../runner/platform.ts';
import { differsOn, runsAlikeOn } from '../stand-in.ts';
import { requireTool } from '../tools/tools.ts';
import { untestedNotes } from '../tools/version.ts';
import { MODELS } from './models.ts';

const TESTED_VERSIONS = ['2.0', '2.1'];
const MAIN = moduleArguments('bundle/unicorn');

/** Unicorn 2 is a fork of QEMU 5.0, which had none of these in AArch32. */
const LACKS = new Lacks(['fp16', 'bf16', 'i8mm']);

export async function unicornVersion(path: string): Promise<string> {
  const { failed, stdout, stderr, shortMessage } = await execa(process.execPath, [...MAIN, path], {
    reject: false,
    timeout: 60_000,
  });
  if (failed && /Cannot find .*koffi/i.test(stderr))
    throw new BackendError('Unicorn needs the optional package koffi, which does not load. Run: npm install koffi');
  if (failed) throw new BackendError(`${path} does not work as Unicorn: ${stderr || shortMessage}`);
  return stdout;
}

/** The stream's bytes, then whether they are writable. An SVC stays one, since no guest code gets out of Unicorn. */
function plainImageOf(stream: Stream, filler: number): Image | undefined {
  const bytes = bytesOf(stream);
  const { address } = stream;
  const pages = address - (address % PAGE_SIZE);
  const pagesEnd = Math.ceil((address + bytes.length) / PAGE_SIZE) * PAGE_SIZE;
  const dataPage = dataPageOf(stream.ram);
  if (pagesEnd > 2 ** 32 || (pages <= dataPage && dataPage < pagesEnd)) return undefined;
  const words = new Int32Array(Math.ceil(bytes.length / 4) + 1).fill(stream.writable ? 1 : 0, -1);
  new Uint8Array(words.buffer).set(bytes);
  return { stream, size: bytes.length, address, words, pages, pagesSize: pagesEnd - pages, filler, calls: [] };
}

function plan(batch: Batch): Job[] {
  const { referenceRuns, reference } = batch;
  const lacked = LACKS.reasons(batch);
  const model = PROFILES[batch.profile.architecture];
  const isWitnessed = model === batch.profile || batch.profile.chip ? undefined : runsAlikeOn(model, batch);
  let image: Image | undefined;
  return jobsOf(batch, (index) => {
    const { stream, first } = referenceRuns[index].group;
    if (index === first) image = plainImageOf(stream, fillerFor(batch.profile));
    if (isWitnessed?.[index] === false) return differsOn(model);
    // An A32 word that is half the stream's first instruction cannot be made a trap.
    const at = reference.offsets[index];
    const exit = reference.words[at + PC] >>> 0;
    const untrapped =
      (exit === stream.address - 2 && !(reference.words[at + EXECUTION] & T_BIT)) ||
      (image && runsFiller(image, batch.profile, exit, SYSTEM_PAGE_SIZE));
    return lacked[index] ?? (untrapped ? NO_WAY_OUT : (image ?? ELSEWHERE));
  });
}

export async function openUnicorn(): Promise<RunnerBackend> {
  const path = await requireTool('libunicorn');
  const version = await unicornVersion(path);
  const notes = untestedNotes('Unicorn', version, TESTED_VERSIONS);
  return new RunnerBackend({ name: 'unicorn', product: 'unicorn', version, notes }, async (profile, width, ram) =>
    width === USER_WORDS && profile.architecture in MODELS
      ? {
          command: [process.execPath, ...MAIN, path, profile.chip ?? profile.architecture, `${dataPageOf(ram)}`],
          hello: new Int32Array(0),
          plan,
          maps: () => true,
        }
      : undefined,
  );
}
