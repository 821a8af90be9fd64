import test from 'ava';
import { PROFILES } from '../profile.ts';
import { Decoder, decoderFor } from './decoder.ts';
import { encoding } from './encoding.ts';
import { fieldReader } from './pattern.ts';
import { ENCODINGS } from './table.ts';
import { wellFormedWords, wordsMatching } from './testing/words.ts';

const DECODERS = Object.values(PROFILES).map(decoderFor);

function claims(decoder, e, word) {
  if (e.conditional && word >>> 28 === 15) return false;
  return !e.rules.except?.(fieldReader(e)(word), decoder.context(e.isa === 't32'));
}

const isStrictSubset = (a, b) => a.mask !== b.mask && (a.mask & b.mask) === b.mask;

function ambiguities(decoder) {
  const found = [];
  for (const [i, a] of decoder.encodings.entries()) {
    for (const b of decoder.encodings.slice(i + 1)) {
      if (a.isa !== b.isa || a.width !== b.width || ((a.value ^ b.value) & a.mask & b.mask) !== 0) continue;
      if (isStrictSubset(a, b) || isStrictSubset(b, a) || a.rules.overrides !== b.rules.overrides) continue;
      const shared = wordsMatching({ width: a.width, mask: a.mask | b.mask, value: a.value | b.value }, 100);
      if (shared.some((word) => claims(decoder, a, word) && claims(decoder, b, word)))
        found.push(`${a.name} ${b.name}`);
    }
  }
  return found;
}

function unreachable(decoder) {
  const isReached = (e, word) => {
    const { encoding, status } = decoder.decode(word, decoder.context(e.isa === 't32'));
    return encoding === e && status !== 'unpredictable';
  };
  const isReachedWithin = (e, count) => wellFormedWords(e, count).some((word) => isReached(e, word));
  return decoder.encodings.filter((e) => !isReachedWithin(e, 20) && !isReachedWithin(e, 5000)).map((e) => e.name);
}

test('names are unique', (t) => {
  const names = ENCODINGS.map((e) => e.name);
  t.deepEqual(
    names.filter((name, i) => names.indexOf(name) !== i),
    [],
  );
});

for (const decoder of DECODERS) {
  const { name } = decoder.profile;

  test(`${name}: overlapping encodings are nested, or settled by except`, (t) => {
    t.deepEqual(ambiguities(decoder), []);
  });

  test(`${name}: every encoding has a word that is not UNPREDICTABLE`, (t) => {
    t.deepEqual(unreachable(decoder), []);
  });

  test(`${name}: any word decodes`, (t) => {
    const anything = ['a32', 't32'].map((isa) => ({ isa, width: 32, mask: 0, value: 0 }));
    for (const e of [...anything, ...decoder.encodings]) {
      for (const [i, word] of wordsMatching(e, e.mask === 0 ? 5000 : 24).entries()) {
        const { run } = decoder.decode(word, decoder.context(e.isa === 't32', [0, 0x04, 0x08][i % 3]));
        if (typeof run !== 'function') t.fail(`${(word >>> 0).toString(16)} has no operation`);
      }
    }
    t.pass();
  });
}

test('the checks see a planted overlap and a planted dead row', (t) => {
  const decode = () => () => {};
  const decoder = new Decoder(PROFILES['armv8-a'], [
    encoding('LEFT_T1', '0000 1 x:11', { decode }),
    encoding('RIGHT_T1', '0000 x:11 1', { decode }),
    encoding('DEAD_T1', '0001 x:12', { decode, unpredictable: () => true }),
  ]);
  t.deepEqual(ambiguities(decoder), ['LEFT_T1 RIGHT_T1']);
  t.deepEqual(unreachable(decoder), ['DEAD_T1']);
});
