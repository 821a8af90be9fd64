import test from 'ava';
import { formatResult } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { parseState } from '../../corpora/case/parse/state.ts';
import { bitsOfKeys } from '../../corpora/case/state-keys.ts';
import { PC } from '../../emulator/state.ts';
import { BackendSet } from '../../harness/compare/backend-set.ts';
import { classify } from '../../harness/excuse/divergence.ts';
import { predicted } from '../../harness/excuse/explain.ts';
import { loadKnown, readWitnesses } from '../../harness/excuse/load.ts';
import { Batch } from '../batch.ts';
import { CoreBackend } from '../core/backend.ts';
import { openBackend } from '../open.ts';
import { States } from '../states.ts';
import { scratchFile } from '../testing/backends.ts';
import { SHIPPED_QUIRKS } from './shipped.ts';

/** Those that only say that their backend is no witness. */
const NO_WITNESS =
  /fpa-|sign-extension|outlasts|divide-trap|skipped-fp|vscclrm|vpst|subs-pc|hidden-ipsr|blxns-|isb-|from-pc|ldc-as|simd-gaps|structure|fetch-unchecked|fetch-before-interrupt/;
const known = loadKnown();
const witnesses = readWitnesses();

/** A backend that answers with the core's result, changed by a witness's wrong values and then by `spoil`. */
function replaying({ expected }, product, version, spoil = () => {}) {
  const run = async (batch) => {
    const core = batch.reference.get(0);
    const text = { ...formatResult(batch.profile, core, [batch.initial.get(0)]), ...expected };
    const { state, keys } = parseState(text, 'wrong');
    const given = bitsOfKeys(keys);
    const words = core.words.map((word, i) => (word & ~given[i]) | (state.words[i] & given[i]));
    spoil(words);
    const results = new States(batch.width);
    results.addFinal({ words, memory: state.memory });
    return results;
  };
  return {
    name: product,
    product,
    version,
    statesPerStream: 1,
    unreported: new Set(['event']),
    run,
    close: async () => {},
  };
}

async function trialOf(witness, ...backends) {
  return { comparison: await new BackendSet(...backends).run(Batch.of([parseCase(witness)])), index: 0 };
}

test('every quirk has one witness, with a wrong result', (t) => {
  t.deepEqual(witnesses.map(({ name }) => name).sort(), SHIPPED_QUIRKS.map(({ id }) => id).sort());
  t.deepEqual(
    witnesses.filter(({ expected }) => !expected),
    [],
  );
});

for (const { id, backend, introducedIn = '1' } of SHIPPED_QUIRKS) {
  const witness = witnesses.find(({ name }) => name === id);
  const [product] = [backend].flat();

  test(`${id} accounts for its witness and no near miss, and excuses no other backend`, async (t) => {
    const oracle = replaying(witness, product, introducedIn);
    const excuse = predicted(await trialOf(witness, new CoreBackend(), oracle), 1, known);
    t.deepEqual(
      excuse?.entries.map((entry) => entry.id),
      [id],
    );
    t.is(predicted(await trialOf(witness, new CoreBackend(), oracle), 1, loadKnown(false)), undefined);
    t.is(excuse.isExact, !NO_WITNESS.test(id));

    const copy = await trialOf(witness, replaying(witness, 'mine', introducedIn), oracle);
    t.like(classify(copy.comparison, 0, known), { suspect: 0, explanations: [] }, 'a target that copies it');

    // No witness uses r9, and no exception entry leaves it UNKNOWN.
    for (const [word, bit] of excuse.isExact
      ? [
          [9, 1],
          [9, 1 << 31],
        ]
      : []) {
      const near = replaying(witness, product, introducedIn, (words) => {
        words[word] ^= bit;
      });
      t.is(predicted(await trialOf(witness, new CoreBackend(), near), 1, known), undefined);
    }
  });
}

test('a backend named qemu is not excused where it runs SWP as a NOP, or stores a stray byte', async (t) => {
  const swp = witnesses.find(({ name }) => name === 'qemu-swp');
  const stray = { ...swp.expected, memory: { ...swp.expected.memory, '0x20020800': '01' } };
  for (const expected of [{ pc: '0x20000004', outcome: 'ok' }, stray]) {
    const trial = await trialOf(swp, new CoreBackend(), replaying({ expected }, 'qemu', '7.2'));
    t.like(classify(trial.comparison, 0, known), { suspect: 1, explanations: [] });
  }
});

test("a user's entry gives a backend a quirk, by its id or by an older release's name for it", async (t) => {
  const witness = witnesses.find(({ name }) => name === 'qemu-aborted-ldrd-loses-base');
  const entry = { id: 'own', backend: 'mine', versions: [], rule: 'As QEMU.', witness };
  for (const own of [{ quirk: witness.name, when: {} }, { when: { condition: 'base-overwritten-by-first-word' } }]) {
    const file = scratchFile(t, 'known.json', JSON.stringify([{ ...entry, ...own }]));
    const idOf = async (expected) => {
      const { comparison } = await trialOf(witness, replaying({ expected }, 'mine', '1'), new CoreBackend());
      return classify(comparison, 0, loadKnown([file])).id;
    };
    t.deepEqual([await idOf(witness.expected), await idOf({ r0: '0x1' })], ['known-own', 'LDRD_i_T1-register']);
  }
  const wrong = scratchFile(t, 'known.json', JSON.stringify([{ ...entry, quirk: 'qemu-swap', when: {} }]));
  t.throws(() => loadKnown([wrong]), {
    message: /known.json:1: \[0\].quirk: "qemu-swap" is no shipped quirk; did you mean qemu-swp/,
  });
});

test('the IT through which a case enters its block can leave QEMU with the rights of a page', async (t) => {
  const qemu = await openBackend('qemu');
  t.teardown(() => qemu.close());
  const regions = { mpu_rbar1: '0x20000000', mpu_rasr1: '0x02000015', mpu_rbar2: '0x20000000', mpu_rasr2: '0x10f' };
  const initial = { sp: '0x20020200', pc: '0x20000020', itstate: '0x68', control: '0x0', mpu_ctrl: '0x5', ...regions };
  const trial = await trialOf({ cpu: 'cortex-m4', code: ['ea4f 0000'], initial }, new CoreBackend(), qemu);
  t.like(predicted(trial, 1, known), { entries: [{ id: 'qemu-mpu-subregion-rights-cached' }], isExact: true });
});

test('rights that lapse excuse the result of each point at which they may, and no near miss', async (t) => {
  // ldr r0, [r1] falls through a disabled subregion. Then r3 and r4 are loaded from one that refuses them.
  const witness = witnesses.find(({ name }) => name === 'qemu-mpu-subregion-rights-cached');
  const memory = { '0x20020020': '07' };
  const given = { ...witness, code: ['6808', '6813', '6814'], initial: { ...witness.initial, memory } };
  const excuseOf = async (r3, pc) => {
    const run = async (batch) => {
      const result = batch.reference.get(0);
      const frame = result.memory.get(0x200207e0);
      [result.words[3], result.words[PC], frame[3], frame[6]] = [r3, pc, r3, pc];
      const results = new States(batch.width);
      results.addFinal(result);
      return results;
    };
    const oracle = { ...replaying(witness, 'qemu', '10.0'), run };
    return predicted(await trialOf(given, new CoreBackend(), oracle), 1, known);
  };
  t.like(await excuseOf(7, 0x20000004), { entries: [{ id: witness.name }], isExact: true });
  t.is(await excuseOf(6, 0x20000004), undefined);
  t.is(await excuseOf(7, 0x20000002), undefined);
});
