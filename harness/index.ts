/// <reference types="node" preserve="true" />

export type { Finding } from '../corpora/campaign/finding.ts';
export type { Case, StateText } from '../corpora/case/case.ts';
export { BackendError, InputError } from '../corpora/text/errors.ts';
export * from '../emulator/index.ts';
export type { Lack } from '../oracle/lacks.ts';
export type { Adapter, AdapterCase, AdapterResult, AdapterState, Region } from '../oracle/module/adapter.ts';
export { arbitraryCase, arbitraryStream, type StreamOptions } from './generate/arbitraries.ts';
export type { Selection } from './generate/encoding-set.ts';
export { Checker, type CheckerOptions } from './replay/checker.ts';
export { assertReplay, type ReplayOptions, type ReplaySummary, replay } from './replay/replay.ts';
