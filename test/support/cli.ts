import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from './needs.js';

export const CLI = join(ROOT, 'dist/src/cli/main.js');

function killGroup(pid: number) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // All of it has ended by itself.
  }
}

/** Starts a program and collects what it prints. It is killed when the running test ends; with `detached`, so are its children. */
export function startProcess(command: string, args: string[], options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => {
    if (options.detached) killGroup(child.pid);
    await stop('SIGKILL');
  });
  return { child, output, ended, stop };
}

/** Starts the built `leadgate` command. */
export const startLeadgate = (args: string[], options = {}) => startProcess(process.execPath, [CLI, ...args], options);

/** Runs the built `leadgate` command to its end. */
export const leadgate = (...args: string[]) => startLeadgate(args).ended;
