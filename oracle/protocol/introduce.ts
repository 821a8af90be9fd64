import { parseCase } from '../../corpora/case/parse/case.ts';
import { BackendError, messageOf } from '../../corpora/text/errors.ts';
import { Batch } from '../batch.ts';
import { scaledTimeout } from '../process/timeouts.ts';
import { BINARY_VERSION } from './binary/format.ts';
import { BinaryWire } from './binary/wire.ts';
import { type Command, START_SECONDS } from './command.ts';
import type { Connection } from './connection.ts';
import type { Greeting } from './description.ts';
import { parseGreeting } from './greeting.ts';
import { LineWire, requestFor } from './line/wire.ts';
import { excerpt } from './lines.ts';
import type { Wire } from './wire.ts';

/** Loading a module may mean compiling it. */
const GREETING_SECONDS = 60;
/** A command that has not greeted by then is sent a request. */
const UNASKED_SECONDS = 0.1;

export interface Introduction {
  readonly greeting: Greeting | undefined;
  readonly wire: Wire;
  /** The command, if it still runs. */
  readonly connection: Connection | undefined;
}

export function readGreeting({ name }: Command, line: string | undefined): Greeting | undefined {
  try {
    return line === undefined ? undefined : parseGreeting(line);
  } catch (error) {
    throw new BackendError(`${name} describes itself wrongly: ${excerpt(messageOf(error))}`);
  }
}

async function awaitGreeting({ name }: Command, connection: Connection): Promise<boolean> {
  if (!(await connection.until(() => connection.started, GREETING_SECONDS))) return true;
  throw new BackendError(`${name} did not start: ${connection.ending ?? `silent for ${GREETING_SECONDS} s`}`);
}

/**
 * For a command that may greet at once, only before its first answer, or never. The request may be for a CPU or a
 * memory that it does not have, so neither its answer nor its death counts. Returns whether it lives.
 */
async function probe(command: Command, connection: Connection): Promise<boolean> {
  if (!(await connection.until(() => connection.started, UNASKED_SECONDS))) return true;
  const line = requestFor(Batch.of([parseCase({ isa: 't32', code: ['2000'] })]), 0);
  connection.send([Buffer.from(`${line}\n`)], 1);
  const failure = await connection.answered(scaledTimeout(START_SECONDS));
  if (failure === 'timeout' && connection.greeting === undefined) throw command.noAnswer(line, connection);
  connection.take();
  return !failure;
}

/** Starts a command, learns what it says of itself, and agrees on a wire. `greets`: it is known to do so at once. */
export async function introduce(command: Command, greets: boolean): Promise<Introduction> {
  const lines = new LineWire();
  const connection = command.start(lines);
  try {
    const lives = await command.quietUnless(() => (greets ? awaitGreeting : probe)(command, connection));
    if (!lives) await connection.stop();
    const greeting = readGreeting(command, connection.greeting);
    const binary = greeting?.binary === BINARY_VERSION ? new BinaryWire(greeting.omitsVectors === true) : undefined;
    if (binary && lives) connection.switchTo(binary.open(true));
    return { greeting, wire: binary ?? lines, connection: lives ? connection : undefined };
  } catch (error) {
    await connection.stop();
    throw error;
  }
}
