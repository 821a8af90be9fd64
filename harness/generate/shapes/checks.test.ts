import test from 'ava';
import { range } from '../../../corpora/range.ts';
import { CoreBackend } from '../../../oracle/core/backend.ts';
import { BackendSet } from '../../compare/backend-set.ts';
import { after, slipped } from '../../testing/slips.ts';
import { BatchFiller } from '../batches.ts';
import { EncodingSet } from '../encoding-set.ts';
import { Random } from '../random.ts';

const encodingSet = new EncodingSet({ cpu: 'armv8-a' });
const TURNS = 10;

function checksOf(name, seed, set = encodingSet) {
  const filler = new BatchFiller(new Random(seed), set, 500, 32);
  filler.addChecks(set.entries.find(({ encoding }) => encoding.name === name));
  return filler.batch;
}

/** How many of an encoding's turns show the target's fault. */
async function turnsShowing(target, name) {
  const backendSet = new BackendSet(target, new CoreBackend());
  let showing = 0;
  for (const seed of range(0, TURNS)) {
    const comparison = await backendSet.run(checksOf(name, seed));
    if (range(0, comparison.batch.count).some((index) => comparison.fields(index).length > 0)) showing++;
  }
  return showing;
}

test.serial('a limit of saturation that is one out shows, wherever the other operands put it', async (t) => {
  const limitTooLow = after((cpu, f, { r }) => {
    if (r[f.Rm] + r[f.Rn] === 0x7fffffff || r[f.Rm] + r[f.Rn] === -0x80000000) cpu.q = 1;
  });
  t.true((await turnsShowing(slipped('^QADD_A1', limitTooLow), 'QADD_A1')) >= 8);
});

test.serial('a product that rounds up to the least normal number shows', async (t) => {
  const keepsNoUfc = after((cpu, f, { fpscr }) => {
    const isLeastNormal = f.size === 2 && (cpu.s[2 * f.Vd + f.D] & 0x7fffffff) === 0x00800000;
    if (isLeastNormal) cpu.fpscr &= fpscr | ~8;
  });
  t.true((await turnsShowing(slipped('^VMUL_f_A2', keepsNoUfc), 'VMUL_f_A2')) >= 1);
});

test.serial('a fault that needs every halfword to be the most negative shows in each turn', async (t) => {
  const overflows = after((cpu, f, { r }) => {
    if ([f.Rn, f.Rm, f.Ra].every((n) => r[n] === (0x80008000 | 0))) cpu.q = 1;
  });
  t.true((await turnsShowing(slipped('^SMLAD_A1', overflows), 'SMLAD_A1')) >= 8);
});

test.serial('an instruction that ends its IT block shows', async (t) => {
  const endsBlock = after((cpu) => {
    cpu.itState = 0;
  });
  t.true((await turnsShowing(slipped('^CLZ_T1', endsBlock), 'CLZ_T1')) >= 8);
});

test.serial('each reserved form beside a defined one is drawn', (t) => {
  const forms = checksOf('VMULL_i_A1', 1)
    .groups.flatMap(({ instructions: [{ status, fields }] }) =>
      status === 'undefined' ? `op ${fields.op}, U ${fields.U}, size ${fields.size}` : [],
    )
    .sort();
  t.deepEqual(forms, ['op 1, U 0, size 1', 'op 1, U 1, size 0', 'op 1, U 1, size 1', 'op 1, U 1, size 2']);
});

test.serial('a result is overwritten by the same instruction, unless that is known to be wrong', (t) => {
  const pairsIn = (set) => checksOf('VMAXNM_A1', 1, set).groups.filter(({ instructions }) => instructions.length > 1);
  const [first, second] = pairsIn(encodingSet)[0].instructions;
  t.like(second, { encoding: first.encoding, fields: { Vd: first.fields.Vd, D: first.fields.D } });
  t.not(second.word, first.word);
  t.deepEqual(pairsIn(new EncodingSet({ cpu: 'armv8-a', alone: ['VMAXNM_A1'] })), []);
});
