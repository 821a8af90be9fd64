/** From variants that differ and variants that do not, to the simplest condition that tells them apart. */
import { type Clause, holds } from '../../../corpora/known/condition.ts';
import { FACTS, type Facts, type Moment } from '../../../corpora/known/facts/index.ts';
import { SP } from '../../../emulator/state.ts';
import { distinctions, type Members, membersOf, sizeOf, type Test } from './distinctions.ts';

export interface Sample {
  readonly facts: Facts;
  readonly differs: boolean;
  /** It was drawn as a campaign would, and not to be like one that differs. */
  readonly fresh?: boolean;
}

export interface Hypothesis {
  /** One-fact clauses that must all hold. */
  readonly tests: readonly Clause[];
  /** Whether all or nearly all that meet them differ. Otherwise they are only needed for it. */
  readonly enough: boolean;
}

const MOST_TESTS = 4;
/** A test is kept only if chance would do as well less often than this. There are hundreds to choose from. */
const CHANCE = 1e-3;
/** The fewest variants that a further fault in the same encoding is believed on. */
const SUPPORT = 4;

/** A wrong result is now and then right by luck, as where zero is stored to the wrong place. This share may be. */
const SLACK = 0.1;

/** As a share of a campaign's cases. */
const RARE = 0.35;

/** For each field that picks among things, the two or three values that it has where the samples differ. */
function selections(samples: readonly Sample[]): Clause[] {
  const differing = samples.filter(({ differs }) => differs);
  return [...(differing[0]?.facts.keys() ?? [])].flatMap((name): Clause[] => {
    if (
      name !== 'type' &&
      (!/^field\.(?![RV][a-z]|cond|register_list)/.test(name) || FACTS.get(name)?.number !== 'code')
    )
      return [];
    const values = [...new Set(differing.flatMap(({ facts }) => facts.get(name) ?? []))].sort();
    return values.length === 2 || values.length === 3 ? [{ [name]: values }] : [];
  });
}

/** Any value has so many bits that one of them often fits by chance. */
function isOfBit({ clause }: Test): boolean {
  return Object.keys(clause)[0].startsWith('bits.');
}

/** Every one-fact test that some of the samples pass, with those samples. Those that fail a `wanted` one may be left out. */
function testsOf(samples: readonly Sample[], wanted: Members): Test[] {
  const all = samples.map(({ facts }) => facts);
  const selecting = selections(samples).map((clause) => ({
    clause,
    members: membersOf(all, (facts) => holds(clause, facts)),
  }));
  return [...distinctions(all, wanted), ...selecting].filter(
    ({ clause }) => !isArbitrary(...Object.entries(clause)[0]),
  );
}

function isDenial(clause: Clause): boolean {
  const [[name, test]] = Object.entries(clause);
  return typeof test === 'object' ? 'not' in test && !name.startsWith('bits.') : test === false && name.includes('=');
}

/** No emulator is wrong for every register but r5, or every immediate but 77. */
function isArbitrary(name: string, test: Clause[string]): boolean {
  const value = typeof test === 'object' && 'not' in test ? test.not : undefined;
  if (typeof value !== 'number') return false;
  return /^field\.[RV]/.test(name)
    ? name[6] === 'V' || value < SP
    : FACTS.get(name)?.number === 'quantity' && value !== 0;
}

/** Two tests of one fact go together only as the ends of a range. */
function canJoin(chosen: readonly Test[], { clause }: Test): boolean {
  const [[name, test]] = Object.entries(clause);
  const isEnd = (t: unknown, end: string): boolean => typeof t === 'object' && t !== null && end in t;
  return chosen.every(({ clause: { [name]: other } }) => {
    return (
      other === undefined || (isEnd(other, 'min') && isEnd(test, 'max')) || (isEnd(other, 'max') && isEnd(test, 'min'))
    );
  });
}

export function clauseOf(tests: readonly Clause[]): Clause {
  const clause: Clause = {};
  for (const [name, test] of tests.flatMap((each) => Object.entries(each))) {
    clause[name] = name in clause ? Object.assign({}, clause[name], test) : test;
  }
  return clause;
}

class Learner {
  readonly all: Members;
  readonly differing: Members;
  private readonly fresh: Members;
  private readonly tests: readonly Test[];

  constructor(samples: readonly Sample[], wanted: Members = 0n) {
    this.all = membersOf(samples, () => true);
    this.differing = membersOf(samples, ({ differs }) => differs);
    this.fresh = membersOf(samples, ({ fresh }) => fresh === true);
    const bySet = new Map<Members, Test>();
    // Of tests that come to the same the first is the plainest, but "any integer" is said only where it takes that.
    const tests = testsOf(samples, wanted).sort((a, b) => Number('value' in a.clause) - Number('value' in b.clause));
    for (const test of tests) if (!bySet.has(test.members)) bySet.set(test.members, test);
    this.tests = [...bySet.values()];
  }

  inside(chosen: readonly Test[]): Members {
    return chosen.reduce((members, test) => members & test.members, this.all);
  }

  isEnough(chosen: readonly Test[]): boolean {
    return this.shareDiffering(chosen) >= 1 - SLACK / 5;
  }

  shareDiffering(chosen: readonly Test[]): number {
    const inside = this.inside(chosen);
    return sizeOf(inside & this.differing) / sizeOf(inside);
  }

  isNoneFresh(members: Members): boolean {
    return (members & this.fresh) === 0n;
  }

  /** The share of a campaign's cases that would meet the tests. */
  shareOfFresh(chosen: readonly Test[]): number {
    return sizeOf(this.inside(chosen) & this.fresh) / Math.max(1, sizeOf(this.fresh));
  }

  /** Tests that all the `wanted` samples meet, and that leave out more of the others than chance would. */
  needed(wanted: Members, most: number = MOST_TESTS, allows = (_: Test) => true): Test[] {
    const chosen: Test[] = [];
    const open = this.tests.filter((test) => (wanted & ~test.members) === 0n && allows(test));
    while (chosen.length < most) {
      const inside = this.inside(chosen);
      const gainOf = (test: Test): number => {
        const chance = chanceOf(sizeOf(inside), sizeOf(inside & test.members), sizeOf(wanted));
        const isOfBitByChance = isOfBit(test) && chance > CHANCE ** 2;
        return canJoin(chosen, test) && chance <= CHANCE && !isOfBitByChance
          ? sizeOf(inside & ~test.members) * (isOfBit(test) ? 0.8 : 1)
          : 0;
      };
      const best = maxBy(open, gainOf);
      if (!best) break;
      chosen.push(best);
    }
    return this.pruned(chosen);
  }

  /** More tests, which the sample `seed` meets, until all that meet them differ. It keeps what it can of `wanted`. */
  sufficient(start: readonly Test[], seed: Members, wanted: Members): Test[] | undefined {
    const chosen = [...start];
    const open = this.tests.filter((test) => test.members & seed && !isOfBit(test));
    const counts = (members: Members): number[] => [sizeOf(members & wanted), sizeOf(members & ~this.differing)];
    while (!this.isEnough(chosen)) {
      const inside = this.inside(chosen);
      const [p, n] = counts(inside);
      // The information gain of rule learners.
      const best = maxBy(open, (test) => {
        const [q, m] = canJoin(chosen, test) ? counts(inside & test.members) : [p, n];
        return q * Math.log((q / (q + m)) * ((p + n) / p));
      });
      if (!best || chosen.length === MOST_TESTS) return undefined;
      chosen.push(best);
    }
    return this.pruned(chosen);
  }

  private pruned(chosen: readonly Test[]): Test[] {
    const wrong = (tests: readonly Test[]): Members => this.inside(tests) & ~this.differing;
    return chosen.reduce(
      (kept, test) => {
        const rest = kept.filter((other) => other !== test);
        return wrong(rest) === wrong(kept) ? rest : kept;
      },
      [...chosen],
    );
  }
}

/** The first item with the highest score above zero. */
function maxBy<T>(items: readonly T[], score: (item: T) => number): T | undefined {
  let best: { item?: T; score: number } = { score: 1e-9 };
  for (const item of items) {
    const own = score(item);
    if (own > best.score) best = { item, score: own };
  }
  return best.item;
}

/** That `drawn` samples out of `all` are by chance all among `some`. */
function chanceOf(all: number, some: number, drawn: number): number {
  let chance = 1;
  for (let i = 0; i < drawn; i++) chance *= (some - i) / (all - i);
  return chance;
}

function isPlain(tests: readonly Test[]): boolean {
  return tests.filter(({ clause }) => isDenial(clause)).length < 2;
}

/** Two faults may well both need the flags to be set. They will hardly both need what is rare, or one sort of operand. */
function marksOneFault(needed: readonly Clause[], share: number): boolean {
  const isOfOperand = (clause: Clause): boolean =>
    !isDenial(clause) && /^(shift\.amount|value|float|address)/.test(Object.keys(clause)[0]);
  return needed.length > 0 && (share <= RARE || needed.some(isOfOperand));
}

/** Conditions that want one truth both ways, such as a flag set and clear, are one fault seen from two sides. */
function areTwoSides(some: readonly Test[], others: readonly Test[]): boolean {
  const [a, b] = [some, others].map((tests) => clauseOf(tests.map(({ clause }) => clause)));
  return Object.keys(a).some((name) => typeof a[name] === 'boolean' && b[name] === !a[name]);
}

/**
 * The condition under which the first sample differs. That is what all that differ have in common, if it is enough.
 * Otherwise there may be several faults: if a few sufficient conditions cover nearly all, it is the first sample's.
 */
export function learn(samples: readonly Sample[]): Hypothesis {
  const learner = new Learner(samples);
  const { differing } = learner;
  const needed = learner.needed(differing);
  const as = (tests: readonly Test[], enough: boolean): Hypothesis => ({ tests: tests.map((t) => t.clause), enough });
  // A list of what it is not tells nobody anything, and is seldom true of the next case.
  if (learner.shareDiffering(needed) >= 1 - SLACK && isPlain(needed)) return as(needed, true);
  const telling = learner.needed(differing, 2, (test) => !isDenial(test.clause));
  const unclear = as(telling, false);
  if (marksOneFault(unclear.tests, learner.shareOfFresh(telling))) return unclear;
  const own = learner.sufficient(needed, 1n, differing);
  if (!own || sizeOf(learner.inside(own)) < SUPPORT) return unclear;
  const isBare = (tests: readonly Test[]): boolean =>
    tests.every((test) => needed.includes(test) || !isDenial(test.clause));
  // A test that every differing sample meets tells no fault from another, though too few fail it to make it `needed`.
  const distinctive = (tests: readonly Test[]): number => tests.filter(({ members }) => differing & ~members).length;
  let left = differing & ~learner.inside(own);
  for (let faults = 1; faults < 3 && left !== 0n; faults++) {
    const other = learner.sufficient(needed, left & -left, left);
    if (!other || distinctive(other) > 1 || !isBare(other) || areTwoSides(own, other)) break;
    left &= ~learner.inside(other);
  }
  const isSimple = distinctive(own) <= 2 && isBare(own) && learner.isNoneFresh(left);
  return isSimple && sizeOf(left) <= Math.max(SUPPORT - 1, sizeOf(differing) / 20) ? as(own, true) : unclear;
}

export function failsOnly(tests: readonly Clause[], test: Clause, at: Moment | Facts): boolean {
  return tests.every((each) => holds(each, at) !== (each === test));
}

/**
 * The hypothesis without what may be incidental. Each test must have been seen to matter: cases that fail it alone have
 * been tried, and none of them differs, or where the tests are enough and another fault may lie outside them, few do.
 */
export function borneOut({ tests, enough }: Hypothesis, samples: readonly Sample[]): Hypothesis {
  const inside = samples.filter(({ facts }) => tests.every((test) => holds(test, facts)));
  const share = inside.filter(({ differs }) => differs).length / inside.length;
  const matters = (test: Clause): boolean => {
    const near = samples.filter(({ facts }) => failsOnly(tests, test, facts));
    const differing = near.filter(({ differs }) => differs).length;
    if (near.length < SUPPORT) return false;
    // Children of what differs are likelier to differ than other cases, hence the half.
    return enough ? differing <= near.length / 2 : differing === 0 && (1 - share / 2) ** near.length <= CHANCE;
  };
  const isNeeded = (test: Clause): boolean => samples.every(({ differs, facts }) => !differs || holds(test, facts));
  if (enough && tests.length < MOST_TESTS && tests.every(matters)) return { tests, enough };
  // A bit of a value that is not enough to tell may be one that the differing samples only have from their parent.
  const isOfValueBit = (test: Clause): boolean => Object.keys(test)[0].startsWith('bits.R');
  return {
    tests: tests
      .filter((test) => matters(test) && isNeeded(test) && !isDenial(test) && !isOfValueBit(test))
      .slice(0, 2),
    enough: false,
  };
}

/** A few plain tests that just the differing samples meet, if there are such and chance would not do as well. */
export function separating(samples: readonly Sample[]): Clause[] | undefined {
  const learner = new Learner(
    samples,
    membersOf(samples, ({ differs }) => differs),
  );
  const tests = learner.needed(learner.differing, MOST_TESTS - 1);
  const isExact = learner.inside(tests) === learner.differing;
  return isExact && tests.length > 0 && isPlain(tests) ? tests.map(({ clause }) => clause) : undefined;
}

/**
 * Whether what differs is an earlier fault after all, whose trigger was drawn too tightly: part of that trigger is
 * needed here too, and either that part is rare or nothing clearer has turned up.
 */
export function isSameFault(samples: readonly Sample[], { enough, tests }: Hypothesis, earlier: Clause): boolean {
  const parts = Object.entries(earlier).map(([name, test]): Clause => ({ [name]: test }));
  const shared = parts.filter((part) => samples.every(({ differs, facts }) => !differs || holds(part, facts)));
  const fresh = samples.filter((sample) => sample.fresh);
  const share = fresh.filter(({ facts }) => holds(clauseOf(shared), facts)).length / fresh.length;
  const isVague = !enough && tests.every((test) => Object.keys(test)[0] in earlier);
  return marksOneFault(shared, share) || (shared.length > 0 && isVague);
}
