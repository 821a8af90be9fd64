import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { InputError, messageOf } from './errors.ts';

export const STANDARD_INPUT = '-';
const CHUNK_BYTES = 1 << 16;
const MAX_UNPACKED_BYTES = 1 << 30;

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'a part of the path is not a folder',
  EISDIR: 'is a folder',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EFBIG: 'it would pass the limit on file sizes (see ulimit -f)',
  Z_BUF_ERROR: 'the gzip file is cut off',
  Z_DATA_ERROR: 'the gzip file is damaged',
  ERR_BUFFER_TOO_LARGE: 'unpacks to more than 1 GiB; unpack it first',
};

/** Why a file operation failed, without the call and the path that Node's message repeats. */
export function fileProblem(error: unknown): string {
  return FILE_PROBLEMS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/** Reads until the buffer is full or the file ends. */
function fill(descriptor: number, buffer: Buffer): Buffer {
  let size = 0;
  while (size < buffer.length) {
    try {
      const count = readSync(descriptor, buffer, size, buffer.length - size, null);
      if (count === 0) break;
      size += count;
    } catch (error) {
      // Standard input may be a pipe that does not block.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
  return buffer.subarray(0, size);
}

/** By the byte-order mark, or by where the first character has its zero byte. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? 'utf-16be' : 'utf-8';
}

/** The file, or its compressed form where only that is there. */
export function storedAs(file: string): string {
  return !existsSync(file) && existsSync(`${file}.gz`) ? `${file}.gz` : file;
}

/** A file's bytes piece by piece, each valid until the next. A gzip file is unpacked whole. */
function* readBytes(descriptor: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  let bytes = fill(descriptor, buffer);
  const packed: Buffer[] | undefined = bytes[0] === 0x1f && bytes[1] === 0x8b ? [] : undefined;
  for (; bytes.length > 0; bytes = fill(descriptor, buffer)) {
    if (packed) packed.push(Buffer.from(bytes));
    else yield bytes;
  }
  const whole = packed && gunzipSync(Buffer.concat(packed), { maxOutputLength: MAX_UNPACKED_BYTES });
  for (let at = 0; whole && at < whole.length; at += CHUNK_BYTES) yield whole.subarray(at, at + CHUNK_BYTES);
}

/** A file's text piece by piece, from UTF-8 or UTF-16, with every line ending in `\n`. Errors do not name the file. */
export function* readChunks(file: string): Generator<string> {
  let descriptor = 0;
  try {
    if (file !== STANDARD_INPUT) descriptor = openSync(storedAs(file), 'r');
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    let afterReturn = false;
    for (const bytes of readBytes(descriptor)) {
      const first = !decoder;
      decoder ??= new TextDecoder(encodingOf(bytes));
      const text = decoder.decode(bytes, { stream: true });
      if (first && text.slice(0, 16).includes('\0')) throw new Error('is not text in UTF-8 or UTF-16');
      yield (afterReturn && text[0] === '\n' ? text.slice(1) : text).replace(/\r\n?/g, '\n');
      afterReturn = text.endsWith('\r');
    }
    yield decoder?.decode() ?? '';
  } catch (error) {
    throw new InputError(fileProblem(error));
  } finally {
    if (descriptor !== 0) closeSync(descriptor);
  }
}

/** Joins the pieces, or gives up as soon as they pass the limit. */
export function joinChunks(chunks: Iterable<string>, limit: number, advice: string = ''): string {
  let text = '';
  for (const chunk of chunks) {
    text += chunk;
    if (text.length > limit) throw new InputError(`is larger than the limit of ${limit >> 20} MiB${advice}`);
  }
  return text;
}

/** All of a text file of at most `limit` characters. */
export function readText(file: string, limit: number): string {
  try {
    return joinChunks(readChunks(file), limit);
  } catch (error) {
    throw new InputError(`${file}: ${messageOf(error)}`);
  }
}
