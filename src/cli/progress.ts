const QUIET_MS = 1500;
const BAR_CELLS = 24;

interface Terminal {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

/** Reports a long job on standard error: a bar on a terminal, a line for each tenth in a log. A short job prints nothing. */
export function progressBar(
  label: string,
  terminal: Terminal = process.stderr,
  nowMs: () => number = () => performance.now(),
): (fraction: number) => void {
  const startMs = nowMs();
  const stepPercent = terminal.isTTY ? 1 : 10;
  let shown = -1;
  return (fraction) => {
    const elapsedMs = nowMs() - startMs;
    const percent = Math.floor((Math.min(1, fraction) * 100) / stepPercent) * stepPercent;
    if (elapsedMs < QUIET_MS || percent <= shown || (percent === 100 && shown < 0)) return;
    shown = percent;
    const left = percent > 0 && percent < 100 ? `, ${Math.ceil((elapsedMs / fraction - elapsedMs) / 1000)} s left` : '';
    const bar = '#'.repeat(Math.round((percent * BAR_CELLS) / 100)).padEnd(BAR_CELLS, '.');
    if (!terminal.isTTY) terminal.write(`${label}: ${percent} %${left}\n`);
    else terminal.write(percent === 100 ? '\r\x1b[K' : `\r\x1b[K${label} [${bar}] ${percent} %${left}\r`);
  };
}
