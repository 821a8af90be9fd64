import test from 'ava';
import { frame, PacketReader } from './packets.ts';
import { Remote } from './remote.ts';
import { cortexMOf } from './target.ts';
import { listen } from './testing/stubs.ts';

const STOP = frame('T050c:00000000;0d:f00f0220;0e:00000000;0f:08000000;');
const REPLIES = { '?': 'T05', 'qSupported:xmlRegisters=arm': 'PacketSize=400', 'm10,1': 'aa', 'm20,1': 'bb', s: 'T05' };
const answer = (request) => `+${frame(REPLIES[request] ?? '')}`;

/** A connection to a stub that sends `first` at once, and then what `say` gives for each request. */
async function remoteTo(t, say, first = '') {
  let count = 0;
  const port = await listen(t, (socket) => {
    const reader = new PacketReader();
    socket.write(first);
    socket.setEncoding('latin1').on('data', (chunk) => {
      for (const request of reader.push(chunk)) socket.write(say(request, ++count));
    });
  });
  const remote = new Remote('127.0.0.1', port);
  t.teardown(() => remote.close());
  return { remote };
}

test('a stub that greets with a stop packet, and drops what comes before its +, is asked again', async (t) => {
  const { remote } = await remoteTo(t, (request, count) => (count === 1 ? '' : answer(request)), STOP);
  t.deepEqual(await remote.greet(), ['PacketSize=400']);
});

test('an empty reply to a read means that nothing is mapped', async (t) => {
  const { remote } = await remoteTo(t, answer);
  t.is(await remote.read(0xe000ed00, 4), undefined);
  t.is(await cortexMOf(remote), undefined);
});

test('a packet that is refused is sent again, but not for ever', async (t) => {
  const { remote } = await remoteTo(t, (request, count) => (count % 2 ? '-' : answer(request)));
  t.is(await remote.ask('m10,1'), 'aa');
  t.is(await remote.step(), 5);
  await t.throwsAsync((await remoteTo(t, () => '-')).remote.ask('m10,1'), { message: /keeps refusing/ });
});

test("a slow stub's second answer is not taken for that to the next request", async (t) => {
  const { remote } = await remoteTo(t, (request, count) => answer(request).repeat([0, 2][count - 1] ?? 1));
  t.deepEqual([await remote.ask('m10,1'), await remote.ask('m20,1')], ['aa', 'bb']);
});
