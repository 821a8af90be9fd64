import test from 'ava';
import { keysOf } from '../../../corpora/case/state-keys.ts';
import { VECTOR_WORDS, VECTORS } from '../../../emulator/state.ts';
import { batchOf } from '../../testing/backends.ts';
import { BATCH, bytesIn, MessageSplitter, NO_VECTORS, REPORTS, STATE, textMessage } from './format.ts';
import { BinaryWire } from './wire.ts';

const storing = (cpu) => batchOf({ cpu, isa: 't32', code: ['6008'], initial: { r0: '0x5', r1: '0x20020000' } }); // str r0, [r1]

function rightAnswer(batch, omitted) {
  const record = [...batch.reference.slice(0, 1)].toSpliced(VECTORS, omitted);
  return Int32Array.of(4 + 4 * record.length, STATE, ...record);
}

function repliesTo(wire, batch, messages, awaited) {
  const bytes = bytesIn(Int32Array.from(messages.flatMap((words) => [...words])));
  return wire.open(true).splitter.push(bytes, { batch, indices: new Array(awaited).fill(0), next: 0, end: awaited });
}

for (const [cpu, offers, omitted] of [
  ['cortex-m0', true, VECTOR_WORDS],
  ['cortex-m0', false, 0],
  ['cortex-m4', true, 0],
]) {
  test(`${cpu}, ${offers ? 'with' : 'without'} an offer to omit vectors: no answer with a wrong bit is taken as right`, (t) => {
    const [wire, batch] = [new BinaryWire(offers), storing(cpu)];
    const [request] = wire.pack(batch, keysOf(batch.profile, batch.width), [0], false);
    t.is(request[4 * BATCH.flags] & NO_VECTORS, omitted ? NO_VECTORS : 0);
    const answer = rightAnswer(batch, omitted);
    const isRight = (words) => repliesTo(wire, batch, [words], 1)[0] === 1;
    t.true(isRight(answer));
    t.deepEqual([...wire.read(answer, batch, 0).result], [...batch.reference.slice(0, 1)]);
    t.deepEqual(
      [...answer.keys()].filter((word) => isRight(answer.with(word, answer[word] ^ 4))),
      [],
    );
    t.false(isRight(answer.with(0, answer[0] - 4).subarray(0, -1)));
  });
}

test('right answers are counted only as far as they are awaited, and a wrong one keeps its place', (t) => {
  const [wire, batch] = [new BinaryWire(), storing('cortex-m0')];
  const right = rightAnswer(batch, 0);
  const wrong = right.with(2, 9);
  const reports = textMessage([REPORTS], 'memory');
  const replies = repliesTo(wire, batch, [right, reports, right, wrong, right, right], 4);
  t.deepEqual(replies, [2, wrong, 1, right]);
});

test('messages are the same wherever the pipe cuts them', (t) => {
  const sent = [
    [8, 1, 2],
    [4, 3],
    [12, 4, 5, 6],
  ];
  const bytes = bytesIn(Int32Array.from(sent.flat()));
  for (let first = 0; first <= bytes.length; first++) {
    for (let second = first; second <= bytes.length; second++) {
      const splitter = new MessageSplitter(false);
      const chunks = [bytes.subarray(0, first), bytes.subarray(first, second), bytes.subarray(second)];
      t.deepEqual(
        chunks.flatMap((chunk) => splitter.push(chunk)).map((message) => [...message]),
        sent,
      );
    }
  }
});
