/** The process in which an adapter runs. It answers on descriptor 3, where nothing that the adapter prints can go. */
import { writeFileSync } from 'node:fs';
import { InputError } from '../../corpora/text/errors.ts';
import { BINARY_VERSION, MessageSplitter } from '../protocol/binary/format.ts';
import { unpackBatch } from '../protocol/binary/request.ts';
import { greetingLine } from '../protocol/description.ts';
import { Answers } from './answers.ts';
import { loadAdapter } from './load.ts';
import { answer, describe } from './run-batch.ts';

const ANSWERS = 3;

const answers = new Answers((bytes) => writeFileSync(ANSWERS, bytes));
const adapter = await loadAdapter(process.argv[2]).catch((error: unknown) => {
  console.error(error instanceof InputError ? error.message : describe(error));
  process.exit(1);
});
// So that the first case without an answer is the one that ended the process.
process.on('exit', () => answers.flush());
writeFileSync(ANSWERS, `${greetingLine(adapter, BINARY_VERSION)}\n`);
const splitter = new MessageSplitter(true);
for await (const chunk of process.stdin) {
  for (const message of splitter.push(chunk))
    if (typeof message !== 'string') await answer(adapter, unpackBatch(message), answers);
}
process.exit();
