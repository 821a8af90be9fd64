import { isBusKey } from '../../corpora/case/bus.ts';
import type { Case, ParsedCase, StateText } from '../../corpora/case/case.ts';
import { formatValue } from '../../corpora/case/format.ts';
import { parseCase } from '../../corpora/case/parse/case.ts';
import { readByte } from '../../corpora/case/state.ts';
import { KEYS_BY_NAME, kindOf } from '../../corpora/case/state-keys.ts';
import { hex } from '../../corpora/text/hex.ts';
import { busRows } from './bus.ts';
import { type CodeLine, codeLines } from './code.ts';
import { describeFlags, flagsOf } from './flags.ts';
import { type LaneFormat, lanesOf, overlap, shapeOf } from './lanes.ts';

/** One backend's final state, or what a case expects. */
export interface Column {
  readonly name: string;
  readonly state: StateText;
}

export interface Value {
  readonly text: string;
  /** The flags that are set, or the number that a lane holds. */
  readonly meaning: string;
}

export interface Cell extends Value {
  /** The places in `text` that differ from other columns. Where most columns agree, theirs have none. */
  readonly marks: readonly number[];
}

export interface Row {
  readonly label: string;
  /** Whether it is a flag or a lane of the register above it. */
  readonly part: boolean;
  readonly differs: boolean;
  /** Missing where a column does not have this state. */
  readonly cells: readonly (Cell | undefined)[];
}

export interface Input extends Value {
  readonly label: string;
}

/** What every report shows of a case. */
export interface CaseView {
  readonly parsed: ParsedCase;
  /** Such as "armv8-a, T32". */
  readonly machine: string;
  readonly code: readonly CodeLine[];
  /** What is not zero at the start, and the registers that the code names. */
  readonly inputs: readonly Input[];
  readonly columns: readonly string[];
  /** The outcome, and all that changed or differs. */
  readonly rows: readonly Row[];
  /** The finest name of each thing that differs, such as `r0`, `APSR.C` or `q1[2]`. */
  readonly differences: readonly string[];
}

const MEMORY_ROW_BYTES = 8;

function distinct(texts: readonly (string | undefined)[]): string[] {
  return [...new Set(texts)].filter((text) => text !== undefined);
}

function marksOf(text: string, texts: readonly (string | undefined)[]): number[] {
  const majority = texts.find((a) => a !== undefined && texts.filter((b) => a === b).length * 2 > texts.length);
  const others = distinct(majority === undefined ? texts : [majority]).filter((other) => other !== text);
  const digits = /^(0x)?[\da-f ]+$/.test(text);
  return [...Array(text.length).keys()].filter((i) => others.some((other) => !digits || other[i] !== text[i]));
}

function rowOf(label: string, values: readonly (Value | undefined)[], compared: boolean, part: boolean = false): Row {
  const texts = values.map((value) => value?.text);
  const differs = compared && distinct(texts).length > 1;
  const cells = values.map((value) => value && { ...value, marks: differs ? marksOf(value.text, texts) : [] });
  return { label, part, differs, cells };
}

/** Every byte that a state lists, as two hex digits by address. */
export function memoryBytes({ memory = {} }: StateText): Map<number, string> {
  const pairs = Object.entries(memory).flatMap(([start, text]) =>
    (text.match(/../g) ?? []).map((byte, i) => [Number(start) + i, byte] as const),
  );
  return new Map(pairs);
}

/** Short runs of addresses that cover the given ones. */
function runsOver(addresses: readonly number[]): number[][] {
  const runs: number[][] = [];
  for (const address of [...new Set(addresses)].sort((a, b) => a - b)) {
    const run = runs.at(-1);
    if (!run || address - run[0] >= MEMORY_ROW_BYTES) runs.push([address]);
    else while (run[0] + run.length <= address) run.push(run[0] + run.length);
  }
  return runs;
}

/** Reads values the way a case's instructions do. */
class Reader {
  private readonly parsed: ParsedCase;
  private readonly code: readonly CodeLine[];

  constructor(parsed: ParsedCase, code: readonly CodeLine[]) {
    this.parsed = parsed;
    this.code = code;
  }

  initial(name: string): string | undefined {
    const key = KEYS_BY_NAME.get(name);
    return key && formatValue(key, this.parsed.initial.words);
  }

  /** An input is shaped by the first instruction that names it, and a result by the last. */
  private shape(key: string, role: 'input' | 'result'): LaneFormat | undefined {
    if (kindOf(key) !== 'vector') return undefined;
    const naming = this.code.filter(({ operands }) => operands.some((operand) => overlap(operand, key)));
    const shapes = (naming.length > 0 ? naming : this.code)
      .map(({ instruction, operands }) => shapeOf(key, role, instruction, operands))
      .filter((shape) => shape !== undefined);
    return shapes.at(role === 'input' ? 0 : -1);
  }

  value(key: string, text: string, role: 'input' | 'result'): Value {
    const shape = this.shape(key, role);
    const lanes = shape ? lanesOf(key, text, shape) : [];
    if (lanes.length === 0 || BigInt(text) === 0n) {
      return { text, meaning: describeFlags(flagsOf(key, this.parsed.profile), Number(text)) };
    }
    const set = lanes.filter(({ bits }) => BigInt(bits) !== 0n);
    const named = set.map(({ name, number }) => (name === key ? number : `${name}=${number}`));
    return { text, meaning: set.length > 4 ? '' : named.join(', ') };
  }

  /** A key's row, then a row for each of its flags or lanes that differs. */
  rows(key: string, texts: readonly (string | undefined)[], compared: boolean): Row[] {
    const each = (read: (text: string) => Value): (Value | undefined)[] =>
      texts.map((text) => (text === undefined ? undefined : read(text)));
    const whole = each((text) => this.value(key, text, 'result'));
    if (!compared || distinct(texts).length < 2) return [rowOf(key, whole, false)];
    const parts = flagsOf(key, this.parsed.profile).map(({ name, show }) => {
      const values = each((text) => ({ text: show(Number(text)), meaning: '' }));
      return rowOf(`${key.toUpperCase()}.${name}`, values, true, true);
    });
    const shape = this.shape(key, 'result');
    const names = shape ? lanesOf(key, '0', shape).map(({ name }) => name) : [];
    if (!shape || names.length === 0) return [rowOf(key, whole, true), ...parts.filter(({ differs }) => differs)];
    const lanes = names.map((name, i) => {
      const values = each((text) => {
        const { bits, number } = lanesOf(key, text, shape)[i];
        return { text: bits, meaning: number };
      });
      return rowOf(name, values, true, name !== key);
    });
    if (names[0] === key) return lanes;
    const bare = each((text) => ({ text, meaning: '' }));
    return [rowOf(key, bare, true), ...lanes.filter(({ differs }) => differs)];
  }
}

function inputsOf(shown: Case, code: readonly CodeLine[], reader: Reader): Input[] {
  const given = Object.keys(shown.initial).filter((key) => key !== 'memory' && key !== 'pc');
  const named = code.flatMap(({ operands }) => operands).filter((key) => kindOf(key) === 'register');
  const order = [...KEYS_BY_NAME.keys()];
  const keys = distinct([...given, ...named]).sort((a, b) => order.indexOf(a) - order.indexOf(b));
  const registers = keys.map((label) => {
    return { label, ...reader.value(label, reader.initial(label) ?? String(shown.initial[label]), 'input') };
  });
  const bytes = memoryBytes(shown.initial);
  const memory = runsOver([...bytes.keys()].filter((address) => bytes.get(address) !== '00')).map((run) => {
    return { label: `[${hex(run[0])}]`, text: run.map((address) => bytes.get(address) ?? '00').join(' '), meaning: '' };
  });
  return [...registers, ...memory];
}

function memoryRows({ initial }: ParsedCase, columns: readonly Column[], compared: boolean): Row[] {
  const memories = columns.map(({ state }) => (state.memory ? memoryBytes(state) : undefined));
  const changed = memories.flatMap((memory) =>
    [...(memory ?? [])].filter(([address, byte]) => Number.parseInt(byte, 16) !== readByte(initial, address)),
  );
  return runsOver(changed.map(([address]) => address)).map((run) => {
    const values = memories.map(
      (memory) => memory && { text: run.map((address) => memory.get(address) ?? '..').join(' '), meaning: '' },
    );
    return rowOf(`[${hex(run[0])}]`, values, compared);
  });
}

/** Only the keys in `fields` count as differing: any other that does is UNKNOWN, or was not compared. */
export async function caseView(
  shown: Case,
  columns: readonly Column[],
  fields: readonly string[],
  guilty: readonly number[] = [],
): Promise<CaseView> {
  const parsed = parseCase({ ...shown, expected: undefined });
  const code = await codeLines(parsed, guilty[0]).then((lines) =>
    lines.map((line, i) => ({ ...line, guilty: lines.length > 1 && guilty.includes(i) })),
  );
  const reader = new Reader(parsed, code);
  const keys = distinct(['outcome', ...columns.flatMap(({ state }) => Object.keys(state))]);
  const rows = keys.flatMap((key) => {
    if (key === 'memory' || isBusKey(key)) return [];
    const texts = columns.map(({ state }) => state[key] as string | undefined);
    const worthShowing = distinct(texts).some((text) => key === 'outcome' || text !== reader.initial(key));
    return worthShowing ? reader.rows(key, texts, fields.includes(key)) : [];
  });
  rows.push(...memoryRows(parsed, columns, fields.includes('memory')));
  const states = columns.map(({ state }) => state);
  rows.push(...busRows(states, fields).map(([label, values]) => rowOf(label, values, true)));
  return {
    parsed,
    machine: `${parsed.profile.name}, ${shown.isa.toUpperCase()}`,
    code,
    inputs: inputsOf(shown, code, reader),
    columns: columns.map(({ name }) => name),
    rows,
    differences: rows.filter((row, i) => row.differs && (row.part || !rows[i + 1]?.part)).map(({ label }) => label),
  };
}

/** A cell's text in runs that are marked or not. */
export function runsOf({ text, marks }: Cell): { text: string; marked: boolean }[] {
  const runs: { text: string; marked: boolean }[] = [];
  for (let i = 0; i < text.length; i++) {
    if (runs.at(-1)?.marked !== marks.includes(i)) runs.push({ text: '', marked: marks.includes(i) });
    runs[runs.length - 1].text += text[i];
  }
  return runs;
}
