/** Batches whose streams are the blocks of a user's program. */
import { resolve } from 'node:path';
import type { Settings } from '../../../corpora/campaign/campaign.ts';
import { dataPageOf, LINE_BYTES } from '../../../corpora/case/memory-map.ts';
import { InputError } from '../../../corpora/text/errors.ts';
import { PAGE_SIZE } from '../../../emulator/memory.ts';
import { APSR, FPSCR, PC, USER_WORDS } from '../../../emulator/state.ts';
import type { Batch, Group } from '../../../oracle/batch.ts';
import { plural } from '../../../reports/view/words.ts';
import { BatchFiller } from '../batches.ts';
import type { Draft } from '../draft.ts';
import type { EncodingSet } from '../encoding-set.ts';
import { operandsOf } from '../operands.ts';
import type { Random } from '../random.ts';
import { type Block, Blocks } from './blocks.ts';
import { digestOf, type ProgramImage, placeText, readImage } from './image.ts';
import { inPage, type Snapshot, trace } from './snapshots.ts';

export type ProgramFile = NonNullable<Settings['from']>;

/** How many blocks in a row may have no fully specified case before the program counts as having none. */
const BARREN_BLOCKS = 3000;

/** Reads `PATH` or `PATH@ADDRESS`, and checks the file. */
export function programFileOf(text: string): ProgramFile {
  const [, name = text, at] = /^(.+)@(0x[\da-f_]+|\d+)$/is.exec(text) ?? [];
  if (/^\d{8}$/.test(at)) throw new InputError(`--from: ${at} would be a decimal address; did you mean 0x${at}?`);
  const place = at === undefined ? {} : { address: Number(at.replaceAll('_', '')) };
  const sha256 = digestOf(readImage(name, place.address));
  return { path: resolve(name), ...place, sha256 };
}

/** A batch, and where in the program each of its cases comes from. */
export interface ProgramBatch {
  readonly batch: Batch;
  /** The place of the first instruction of a case's block for which `isMeant` holds, or else of the block. */
  placeOf(index: number, isMeant: (encoding: string) => boolean): { place: string; real: boolean };
}

export class ProgramSource {
  private readonly image: ProgramImage;
  private readonly encodingSet: EncodingSet;
  private readonly blocks: readonly Block[];
  private readonly snapshots: ReadonlyMap<Block, readonly Snapshot[]>;
  /** Each run of a block that was kept. */
  private readonly runs: readonly (readonly [Block, Snapshot])[];

  constructor({ path, address, sha256 }: ProgramFile, encodingSet: EncodingSet) {
    const { decoder, byIsa } = encodingSet;
    this.image = readImage(path, address);
    this.encodingSet = encodingSet;
    if (digestOf(this.image) !== sha256) throw new InputError(`${path} has changed since the campaign began`);
    const blocks = new Blocks(this.image, encodingSet);
    blocks.explore();
    this.snapshots = trace(this.image, decoder, blocks);
    this.blocks = blocks.all.filter(({ instructions }) => byIsa[instructions[0].context.isa].length > 0);
    this.runs = this.blocks.flatMap((block) => (this.snapshots.get(block) ?? []).map((run) => [block, run] as const));
    if (this.blocks.length === 0) throw new InputError(`${path}: no code for ${decoder.profile.name} was found in it`);
  }

  /** The names of the encodings that it holds. */
  get encodings(): Set<string> {
    return new Set(this.blocks.flatMap(({ instructions }) => instructions.map(({ encoding }) => encoding?.name ?? '')));
  }

  get note(): string {
    const ran = this.blocks.filter((block) => this.snapshots.has(block)).length;
    const blocks = plural(this.blocks.length, 'block');
    if (this.image.isUnlinked) return `The objects have ${blocks}. They are not linked, so all states are generated.`;
    return `The program has ${blocks}. The core ran ${ran} of them, which get real states besides generated ones.`;
  }

  /** The first batches give each real state a case, in up to half their room. All go through the blocks in turn. */
  batch(random: Random, { statesPerStream, batchCases, seed }: Settings, index: number, cases: number): ProgramBatch {
    const filler = new BatchFiller(random, this.encodingSet, cases, statesPerStream);
    const origins = new Map<Group, readonly [Block, boolean]>();
    const add = (block: Block, snapshot?: Snapshot): boolean => {
      const added = filler.room > 0 && filler.addDraft(this.draftOf(block, snapshot), undefined);
      if (added) origins.set(filler.batch.groups[filler.batch.groups.length - 1], [block, snapshot !== undefined]);
      return added;
    };
    const share = Math.ceil(batchCases / 2);
    for (const [block, snapshot] of this.runs.slice(index * share, (index + 1) * share)) add(block, snapshot);
    const { blocks } = this;
    const turns = Math.ceil(batchCases / statesPerStream / 8);
    for (let i = 0; i < turns; i++) add(blocks[((seed % blocks.length) + index * turns + i) % blocks.length]);
    for (let barren = 0; filler.room > 0 && barren < BARREN_BLOCKS; barren++) if (add(random.pick(blocks))) barren = 0;
    const { batch } = filler;
    const placeOf: ProgramBatch['placeOf'] = (at, isMeant) => {
      const [{ start, instructions }, real] = origins.get(batch.referenceRuns[at].group) as readonly [Block, boolean];
      const before = instructions.slice(
        0,
        Math.max(
          0,
          instructions.findIndex(({ encoding }) => isMeant(encoding?.name ?? '')),
        ),
      );
      return {
        place: placeText(
          this.image,
          before.reduce((sum, { size }) => sum + size, start - (start % 2)),
        ),
        real,
      };
    };
    return { batch, placeOf };
  }

  /** A real state keeps its values, but its pointers move to the data page, and what they point to moves with them. */
  private draftOf({ start, instructions }: Block, snapshot: Snapshot | undefined): Draft {
    const phase = start & 2;
    if (!snapshot) return { instructions, phase };
    const dataPage = dataPageOf(this.encodingSet.ram);
    const { bases } = operandsOf(instructions, this.encodingSet);
    const lines = new Map([...snapshot.lines].map(([address, line]) => [(address % PAGE_SIZE) / LINE_BYTES, line]));
    const isPointer = (value: number): boolean => snapshot.lines.has((value & -LINE_BYTES) >>> 0);
    const prepare = (words: Int32Array): void => {
      for (let n = 0; n < PC; n++) {
        const value = snapshot.words[n];
        words[n] = bases.includes(n) || isPointer(value) ? inPage(value, dataPage) : value;
      }
      words[APSR] = snapshot.words[APSR];
      words.set(snapshot.words.subarray(FPSCR, USER_WORDS), FPSCR);
    };
    return { instructions, phase, prepare, lines, mostStates: 1 };
  }
}

let latest: { key: string; source: ProgramSource } | undefined;

/** A campaign's start and its worker both need the source, and making it runs the program. */
export function programSourceFor(file: ProgramFile, settings: Settings, encodingSet: EncodingSet): ProgramSource {
  const { cpu, isa, privileged, ram, without } = settings;
  const key = JSON.stringify([file, cpu, isa, privileged, ram, without]);
  if (latest?.key !== key) latest = { key, source: new ProgramSource(file, encodingSet) };
  return latest.source;
}
