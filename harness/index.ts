/// <reference types="node" preserve="true" />

export type { Counts, Settings } from '../corpora/campaign/campaign.ts';
export type { BackendResult, Death, Diagnosis, Finding, Symptom, Trigger } from '../corpora/campaign/finding.ts';
export type { Refusal } from '../corpora/campaign/unsupported.ts';
export type { Bus } from '../corpora/case/bus.ts';
export type { BinaryCase, Case, MemoryText, ParsedCase, PartialState, StateText } from '../corpora/case/case.ts';
export type { Ram } from '../corpora/case/ram.ts';
export type { CaseEntry } from '../corpora/case/read.ts';
export type { Range, State } from '../corpora/case/state.ts';
export type { Stream } from '../corpora/case/stream.ts';
export type { Shape, ShapeName } from '../corpora/case/stream-shapes.ts';
export type { Bits } from '../corpora/known/bits.ts';
export type { KnownDivergence } from '../corpora/known/known.ts';
export { BackendError, InputError } from '../corpora/text/errors.ts';
export * from '../emulator/index.ts';
export type { Latitude } from '../emulator/latitude.ts';
export type { Need } from '../emulator/system/m/needs.ts';
export type { Rules } from '../emulator/table/encoding.ts';
export type { Fields, FieldsOf } from '../emulator/table/pattern.ts';
export type { Backend } from '../oracle/backend.ts';
export type { Batch, Group, ReferenceRun } from '../oracle/batch.ts';
export type { Lack } from '../oracle/lacks.ts';
export type {
  Adapter,
  AdapterAccess,
  AdapterCase,
  AdapterResult,
  AdapterState,
  Region,
} from '../oracle/module/adapter.ts';
export type { Description } from '../oracle/protocol/description.ts';
export type { States } from '../oracle/states.ts';
export { arbitraryCase, arbitraryStream, type StreamOptions } from './generate/arbitraries.ts';
export type { Selection } from './generate/encoding-set.ts';
export { Checker, type CheckerOptions } from './replay/checker.ts';
export {
  assertConforms,
  ConformanceError,
  type ConformanceOptions,
  type ConformanceSummary,
} from './replay/conforms.ts';
export type { Unchecked, Verdict } from './replay/expected.ts';
export type { BackendChoice } from './replay/given-backends.ts';
export { assertReplay, type Observer, type ReplayOptions, type ReplaySummary, replay } from './replay/replay.ts';
export { type TraceExtras, type TraceOptions, TraceWriter } from './trace/writer.ts';
