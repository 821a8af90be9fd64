/** An emulator leaves the right state, but gets there by other accesses or in other cycles. */

import { LOCKED, MARK_PAIRS, NONSEQUENTIAL, SEQUENTIAL, SIZE, UNLOCKED, WRITES } from '../../../corpora/case/bus.ts';
import { range } from '../../../corpora/range.ts';
import { isSignedMultiply } from '../../../emulator/quirks/chips/cycles.ts';
import { multiplierCycles } from '../../../emulator/quirks/chips/multiplier.ts';
import { CONTINUES, changeBus, type StepBus } from '../../../oracle/core/bus-recorder.ts';
import { type Change, EXECUTING, family, operating, runAside, runThrough } from './change.ts';

type Access = readonly [address: number, flags: number];
type Edit = (bus: StepBus, registers: Int32Array) => void;

/** `edit` is given the registers as they were before. */
function editing(id: string, text: string, edit: Edit): Change {
  const change = operating(id, text, ({ run }) => (cpu) => {
    const registers = cpu.r.slice(0, 16);
    changeBus(cpu, (bus) => edit(bus, registers));
    run(cpu);
  });
  return { ...change, isOfBus: true };
}

/** What is changed is exact: it no longer stands for any merged form of itself. */
function rewriting(id: string, text: string, rewrite: (accesses: Access[]) => readonly Access[]): Change {
  return editing(id, text, (bus) => {
    const { accesses } = bus;
    const pairs = range(0, accesses.length / 2).map((n): Access => [accesses[2 * n], accesses[2 * n + 1]]);
    const rewritten = pairs.length > 0 ? rewrite(pairs).flat() : accesses;
    if (String(rewritten) !== String(accesses))
      bus.accesses = rewritten.map((value, i) => (i % 2 === 0 ? value | 0 : value & ~CONTINUES));
  });
}

const SIZES = { 1: 'byte', 2: 'halfword', 4: 'word' };

function ofDirection(name: 'read' | 'write', writes: number): Change[] {
  const each = (id: string, words: string, others: (address: number, flags: number) => Access[]): Change =>
    rewriting(`${name}-${id}`, `each ${name} ${words}`, (accesses) =>
      accesses.flatMap(([address, flags]) =>
        (flags & WRITES) === writes ? others(address, flags) : [[address, flags]],
      ),
    );
  const sized = Object.entries(SIZES).flatMap(([bytes, unit]) => {
    const size = Number(bytes);
    const resized = (flags: number): number => (flags & ~SIZE) | size;
    const widened = (id: string, words: string, mask: number): Change =>
      each(id, words, (at, flags) => [(flags & SIZE) < size ? [at & mask, resized(flags)] : [at, flags]]);
    const split = each(`as-${unit}s`, `is split into ${unit}s`, (at, flags) =>
      (flags & SIZE) > size
        ? range(0, (flags & SIZE) / size).map((n) => [at + n * size, resized(flags)])
        : [[at, flags]],
    );
    return [
      widened(`of-${unit}`, `takes the whole aligned ${unit}`, -size),
      widened(`of-unaligned-${unit}`, `takes a ${unit} from its address`, -1),
      split,
    ];
  });
  const twice = (place: 'first' | 'last'): Change =>
    rewriting(`${place}-${name}-twice`, `the ${place} ${name} is made twice`, (accesses) => {
      const isOwn = ([, flags]: Access): boolean => (flags & WRITES) === writes;
      const at = place === 'first' ? accesses.findIndex(isOwn) : accesses.findLastIndex(isOwn);
      return at < 0 ? accesses : accesses.toSpliced(at, 0, accesses[at]);
    });
  return [
    ...sized,
    each('twice', 'is made twice', (...access) => [access, access]),
    twice('first'),
    twice('last'),
    each('left-out', 'is left out', () => []),
    rewriting(`${name}-beyond`, `one more ${name} follows the last`, (accesses) => {
      const [at, flags] = accesses[accesses.length - 1];
      const next: Access = [at + (flags & SIZE), flags & ~MARK_PAIRS[0]];
      return (flags & WRITES) === writes ? [...accesses, next] : accesses;
    }),
  ];
}

function beforeWrites(id: string, text: string, instead: (address: number, flags: number) => Access[]): Change {
  return rewriting(id, text, (accesses) =>
    accesses.flatMap(([address, flags]) => (flags & WRITES ? instead(address, flags) : [[address, flags]])),
  );
}

function marking(word: string, mark: number): Change {
  const pair = MARK_PAIRS.find((bits) => bits & mark) ?? 0;
  return rewriting(`all-${word}`, `every access is marked ${word}`, (accesses) =>
    accesses.map(([address, flags]) => [address, (flags & ~pair) | mark]),
  );
}

export const ofBusAccesses = family((): Change[] => [
  ...ofDirection('read', 0),
  ...ofDirection('write', WRITES),
  beforeWrites('read-before-write', 'each write reads its address first', (at, flags) => [
    [at, flags & ~WRITES],
    [at, flags],
  ]),
  beforeWrites('write-through-word', 'a narrow write reads its word, and writes that back whole', (at, flags) => {
    const word = (flags & ~SIZE) | 4;
    return (flags & SIZE) < 4
      ? [
          [at & -4, word & ~WRITES],
          [at & -4, word],
        ]
      : [[at, flags]];
  }),
  // The marks stay in their places, as a bus works them out.
  rewriting('accesses-reversed', 'its accesses come in reverse order', (accesses) =>
    accesses
      .toReversed()
      .map(([address, flags], i) => [address, (flags & ~MARK_PAIRS[0]) | (accesses[i][1] & MARK_PAIRS[0])]),
  ),
  marking('nonsequential', NONSEQUENTIAL),
  marking('sequential', SEQUENTIAL),
  marking('unlocked', UNLOCKED),
  marking('locked', LOCKED),
  {
    id: 'read-when-failed',
    text: 'it reads even when its condition fails',
    stage: EXECUTING,
    does({ cpu, instruction, execute }) {
      const { pc } = cpu;
      execute(instruction);
      if (cpu.passed) return;
      const next = cpu.pc;
      cpu.pc = pc;
      runAside(cpu, () => runThrough(cpu, { isBoundless: true }, instruction.run));
      cpu.pc = next;
    },
  },
]);

/** A cycle of no type counts in the total alone, so it predicts nothing for an emulator that tells the types apart. */
const TYPES = ['', 'N', 'S', 'I'];
const [N, S, I] = [1, 2, 3];
const MOST_ADDED = 4;

function add({ cycles }: StepBus, type: number, amount: number): void {
  cycles[0] += amount;
  if (type > 0) cycles[type] += amount;
}

function cyclesText(type: number, amount: number): string {
  const size = Math.abs(amount);
  return [size, TYPES[type], size === 1 ? 'cycle' : 'cycles', amount > 0 ? 'more' : 'less'].filter(Boolean).join(' ');
}

function ofAmount(type: number, amount: number): Change[] {
  const id = `${TYPES[type]}${type > 0 ? '-' : ''}cycles-${amount > 0 ? 'plus' : 'minus'}-${Math.abs(amount)}`;
  const text = `it takes ${cyclesText(type, amount)}`;
  const whenFailed: Change['does'] = ({ cpu, instruction, execute }) => {
    changeBus(cpu, (bus) => add(bus, type, cpu.passed ? 0 : amount));
    execute(instruction);
  };
  const forEach: Edit = (bus) => add(bus, type, amount * (bus.executed.reads + bus.executed.writes));
  return [
    editing(id, text, (bus) => add(bus, type, amount)),
    editing(`${id}-each`, `${text} for each access`, forEach),
    { id: `${id}-when-failed`, text: `${text} when its condition fails`, stage: EXECUTING, does: whenFailed },
  ];
}

function ofMistype(from: number, to: number): Change[] {
  const [a, b] = [TYPES[from], TYPES[to]];
  const moving =
    (most: number): Edit =>
    (bus) => {
      const amount = Math.min(most, bus.cycles[from]);
      add(bus, from, -amount);
      add(bus, to, amount);
    };
  return [
    editing(`${a}-cycle-as-${b}`, `one ${a} cycle is counted as ${b}`, moving(1)),
    editing(`${a}-cycles-as-${b}`, `its ${a} cycles are counted as ${b}`, moving(Infinity)),
  ];
}

/** The multiplier's own cycles, m, are worked out in another way. */
function multiplying(
  id: string,
  text: string,
  m: (multiplier: number, other: number, signed: boolean) => number,
): Change {
  return editing(id, text, (bus, registers) => {
    const { instruction, multiplier } = bus.executed;
    const signed = isSignedMultiply(instruction);
    if (signed === undefined || bus.cycles[0] === 0) return;
    add(bus, I, m(multiplier, registers[instruction.fields.Rn], signed) - multiplierCycles(multiplier, signed));
  });
}

/** Those that tell the types of cycle apart are for an emulator that does. */
export const ofCycles = family((byType: boolean): Change[] => {
  const types = byType ? [N, S, I] : [0];
  const amounts = range(1, MOST_ADDED + 1).flatMap((amount) => [amount, -amount]);
  const swapped = types.flatMap((from) => types.flatMap((to) => (to === from ? [] : ofMistype(from, to))));
  const refill = (id: string, text: string, amount: number): Change =>
    editing(id, text, (bus) => {
      for (const type of [N, S]) add(bus, type, amount);
    });
  const refills = [
    refill('refill-left-out', 'it takes 1N and 1S less, as if the pipeline were not refilled', -1),
    refill('refill-added', 'it takes 1N and 1S more, as if the pipeline were refilled', 1),
  ];
  return [
    ...amounts.flatMap((amount) => types.flatMap((type) => ofAmount(type, amount))),
    ...swapped,
    ...(byType ? refills : []),
    multiplying('no-early-termination', 'a multiply never terminates early', () => 4),
    multiplying('one-multiplier-cycle', 'a multiply always terminates after one cycle', () => 1),
    multiplying('termination-signed', 'leading ones terminate a multiply early', (own) => multiplierCycles(own, true)),
    multiplying('termination-unsigned', 'leading ones do not terminate a multiply early', (own) =>
      multiplierCycles(own, false),
    ),
    multiplying('termination-by-other', 'a multiply terminates by its other operand', (_, other, signed) =>
      multiplierCycles(other, signed),
    ),
  ];
});
