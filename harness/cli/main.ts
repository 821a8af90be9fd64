#!/usr/bin/env node
import { EXIT_BACKEND, EXIT_BAD_INPUT } from './options.ts';
import { runProgram } from './program.ts';

let outputIsLost = false;
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` may close the pipe early.
  if (error.code === 'EPIPE' || outputIsLost) return;
  outputIsLost = true;
  console.error(`armdiff: cannot write to standard output: ${error.message}`);
});
// Progress that cannot be shown is no reason to end a campaign.
process.stderr.on('error', () => {});
process.on('exit', () => {
  if (outputIsLost) process.exitCode = EXIT_BAD_INPUT;
});
// Node's own status for a crash is 1, which here means a finding.
process.on('uncaughtException', (error) => {
  console.error(error);
  process.exit(EXIT_BACKEND);
});

// Not awaited: in the bundle, the modules that a command loads come after this one.
void runProgram(process.argv.slice(2)).then(() => {
  // What a command has given up on, such as a batch or a lost Redis, must not keep the process alive.
  process.stdout.write('', () => process.stderr.write('', () => setTimeout(() => process.exit(), 250).unref()));
});
