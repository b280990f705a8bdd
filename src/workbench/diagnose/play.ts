import { ignore } from '../../../drivers/deadline.js';
import type { EmulatedDriver } from '../../../drivers/emulator.js';
import type { Cancel, Time } from '../../../drivers/time.js';
import type { Link } from '../../../drivers/transports/link.js';
import type { Signal } from './signals.js';

/** A device to emulate, the signal that it measures, and its end of the cable. */
export interface Player {
  readonly driver: EmulatedDriver;
  readonly options: unknown;
  readonly signal: Signal;
  readonly link: Link;
  /** When it falls silent. */
  readonly untilS: number;
}

const TICK_MS = 10;

/** Plays devices in real time from one origin, so that they stay in step. */
export function play(players: readonly Player[], time: Time): Cancel {
  const ticks = players.map(({ driver, options, signal, link, untilS }) => {
    const { rateHz } = driver.describe(options);
    // What a port does not take is lost, as it is from a real device.
    const emulator = driver.emulate(options, (bytes) => void link.write(bytes).catch(ignore));
    link.listen(emulator.receive);
    let row = 0;
    return (elapsedS: number): void => {
      const rows = Math.min(Math.floor(Math.min(elapsedS, untilS) * rateHz) - row, Math.ceil(rateHz));
      if (rows === 0) return;
      emulator.sample(signal(row, rows));
      row += rows;
    };
  });
  const startMs = time.nowMs();
  return time.every(TICK_MS, () => {
    const elapsedS = (time.nowMs() - startMs) / 1000;
    for (const tick of ticks) tick(elapsedS);
  });
}
