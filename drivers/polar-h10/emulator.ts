import { ignore } from '../deadline.js';
import { type Emulator, inPacketsOf, type Send, toCount } from '../emulator.js';
import { ECG, FRAME_ROWS, HEADER_BYTES, PMD, RANGE_UV, RATE_HZ, REPLY, START, STOP } from './codec.js';
import { ALREADY_SO } from './handshake.js';

/** The strap's clock after a power-down: the start of 2019. */
const BOOT_NS = 599_616_000_000_000_000n;
const BAD_PARAMETER = 5;

export function emulatePolar({ invert }: { invert: boolean }, send: Send): Emulator {
  let gather: (data: Float32Array) => void = ignore;
  let taken = 0;

  const start = (): void => {
    let sent = taken;
    gather = inPacketsOf(FRAME_ROWS, (values) => {
      sent += values.length;
      const frame = Buffer.alloc(HEADER_BYTES + 3 * values.length);
      frame.writeBigUInt64LE(BOOT_NS + BigInt(Math.round((sent * 1e9) / RATE_HZ)), 1);
      for (const [row, uv] of values.entries()) {
        frame.writeIntLE(toCount(invert ? -uv : uv, -RANGE_UV, RANGE_UV), HEADER_BYTES + 3 * row, 3);
      }
      send(frame, PMD.data);
    });
  };

  const obey = (command: Buffer): number => {
    const starts = command.equals(START);
    if (!starts && !command.equals(STOP)) return BAD_PARAMETER;
    if (starts === (gather !== ignore)) return ALREADY_SO;
    if (starts) start();
    else gather = ignore;
    return 0;
  };

  return {
    sample(data) {
      gather(data);
      taken += data.length;
    },
    receive: (command) => send(Buffer.of(REPLY, command[0], ECG, obey(command), 0), PMD.control),
  };
}
