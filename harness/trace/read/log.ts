/** Opens a log of any format, and hands its records over as they come. */
import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { InputError } from '../../../corpora/text/errors.ts';
import { fileProblem, STANDARD_INPUT } from '../../../corpora/text/text-file.ts';
import { printable } from '../../../reports/escape.ts';
import { MAGIC } from '../compact.ts';
import { LogError, type LogFormat, type LogReader, type RecordSink } from '../record.ts';
import { CompactReader } from './compact.ts';
import { MGBA_LINE, MgbaReader } from './mgba.ts';
import { NamedReader } from './named.ts';
import { isNanoBoyAdvance, NanoBoyAdvanceReader } from './nanoboyadvance.ts';
import { QEMU_LINES, QemuReader } from './qemu.ts';

/** How much is looked at to tell the format. */
const HEAD_BYTES = 1 << 16;
const GEM5_LINE = /^\s*\d+: [\w.[\]]+:? .*\bT\d+ : 0x[\da-f]+/m;

type Chunks = AsyncIterable<Buffer>;

export function readerFor(head: Buffer, sink: RecordSink): LogReader {
  const text = head.toString('latin1', 0, HEAD_BYTES);
  if (text.startsWith(MAGIC)) return new CompactReader(sink);
  if (isNanoBoyAdvance(head)) return new NanoBoyAdvanceReader(sink);
  if (text.includes(MAGIC))
    throw new LogError(0, 'other output comes before the compact trace; give that its own file');
  if (text.slice(0, 256).includes('\0'))
    throw new LogError(0, "it is not text, a compact trace or NanoBoyAdvance's log");
  if (QEMU_LINES.test(text)) return new QemuReader(sink);
  if (MGBA_LINE.test(text.replaceAll('\xc2\xa0', ' '))) return new MgbaReader(sink);
  const gem5 = GEM5_LINE.exec(text);
  if (!gem5) return new NamedReader(sink);
  const line = text.slice(0, gem5.index + gem5[0].length).split('\n').length;
  throw new LogError(
    line,
    "gem5's Exec trace has neither the instruction's word nor the registers, so no step is a case",
  );
}

/** The same bytes, of which the first chunk has at least `size` unless there are fewer. */
async function withHead(chunks: Chunks, size: number): Promise<[head: Buffer, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < size) {
    const { done, value } = await iterator.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* all(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}

async function* unpacked(chunks: Chunks): Chunks {
  const [head, all] = await withHead(chunks, 2);
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* all;
  // A file that is cut off gives what it has.
  yield* pipeline(
    Readable.from(all),
    createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: HEAD_BYTES }),
    () => {},
  );
}

/** PowerShell writes what a program prints as UTF-16. */
async function* inUtf8(chunks: Chunks): Chunks {
  const [head, all] = await withHead(chunks, 128);
  const start = head.toString('latin1', 0, 128);
  const order = /^(\xff\xfe)?([\t-~]\0){32}/.test(start) ? 'le' : /^(\xfe\xff)?(\0[\t-~]){32}/.test(start) ? 'be' : '';
  if (!order && !start.startsWith('\xef\xbb\xbf')) return yield* all;
  const decoder = new TextDecoder(order ? `utf-16${order}` : 'utf-8');
  for await (const chunk of all) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

async function* bytesOf(file: string, stopping: AbortSignal | undefined): Chunks {
  const input = file === STANDARD_INPUT ? process.stdin : createReadStream(file, { highWaterMark: 1 << 18 });
  stopping?.addEventListener('abort', () => input.destroy());
  try {
    yield* inUtf8(unpacked(input));
  } catch (error) {
    if (!stopping?.aborted) throw new InputError(`${file}: ${fileProblem(error)}`);
  } finally {
    input.destroy();
  }
}

/** An error of a reader's with its file, and any other as it is. */
export function placed(error: unknown, file: string, format: LogFormat | undefined): unknown {
  if (!(error instanceof LogError)) return error;
  const where = error.line === 0 ? '' : format?.unit === 'record' ? `: record ${error.line}` : `:${error.line}`;
  return new InputError(printable(`${file}${where}: ${error.message}`));
}

export interface LogListener {
  open(format: LogFormat): void;
  readonly add: RecordSink;
  /** Called between chunks. */
  pause(): void;
}

/** Reads up to the end, or until `stopping`. */
export async function readLog(file: string, listener: LogListener, stopping?: AbortSignal): Promise<void> {
  const [head, chunks] = await withHead(bytesOf(file, stopping), HEAD_BYTES);
  let reader: LogReader | undefined;
  try {
    reader = readerFor(head, listener.add);
    listener.open(reader.format);
    for await (const chunk of chunks) {
      reader.push(chunk);
      listener.pause();
    }
    reader.end();
  } catch (error) {
    throw placed(error, file, reader?.format);
  }
}
