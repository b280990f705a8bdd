import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRecord } from '../../../src/records/open.js';
import { play } from '../../../src/workbench/diagnose/play.js';
import { recordedBody } from '../../../src/workbench/diagnose/signals.js';
import { configure } from '../../drivers/truth.js';
import { scratchFolder } from '../../support/scratch.js';
import { VirtualTime } from '../../support/virtual-time.js';

const wave = (timeS: number) => 1000 * Math.sin(2 * Math.PI * 7 * timeS);

/** One second at 1000 Hz, in which V2-V1 is the wave. */
function waveRecord() {
  const path = join(scratchFolder(), 'wave.csv');
  const rows = Array.from({ length: 1000 }, (_, row) => `${row / 1000},100,${100 + wave(row / 1000)}`);
  writeFileSync(path, ['time_s,V1 (uV),V2 (uV)', ...rows].join('\n'));
  return openRecord(path);
}

test('devices at different rates stay in step, through the loop, until each is due to fall silent', async () => {
  const body = recordedBody(await waveRecord(), ['p9=V2-V1'], 0);
  const time = new VirtualTime();
  const players = [];
  for (const [rateHz, channel, untilS] of [
    [500, 'P1', Infinity],
    [130, 'p9', 2],
  ]) {
    const player = {
      ...configure({ driver: 'text', port: 'x', rateHz, uvPerCount: 1, channels: [channel] }),
      sent: [],
    };
    const link = { listen() {}, write: async (bytes) => void player.sent.push(bytes) };
    players.push(Object.assign(player, { signal: await body([channel], rateHz), link, untilS }));
  }
  play(players, time);
  time.advance(2500);
  const played = players.map(({ sent }) => sent.join('').trim().split('\r\n').map(Number));
  expect(played.map(({ length }) => length)).toEqual([1250, 260]);
  for (const [device, values] of played.entries()) {
    const errors = values.map((uv, row) => Math.abs(uv - wave(row / players[device].info.rateHz)));
    expect(Math.max(...errors)).toBeLessThan(5);
  }
});

test('a channel that the record lacks names the flag', async () => {
  await expect(recordedBody(await waveRecord(), [], 0)(['P2'], 500)).rejects.toThrow(/no V4-V3.*--map P2=/);
});
