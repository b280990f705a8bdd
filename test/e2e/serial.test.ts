import { expect, onTestFinished, test } from 'vitest';
import { rowsOf } from '../../calibration/block.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../calibration/leads.js';
import { BandFilter } from '../../src/pipeline/filter.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { compare } from '../support/bed.js';
import { mosquittoSub, startServing, writeConfig } from '../support/gateway.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith, shared } from '../support/needs.js';
import { startPty } from '../support/pty.js';

const RATE = 500;
const SOURCES = [['V2-V1'], ['V4-V3'], ['V6-V5'], EIGHT_LEADS];

async function readAt500Hz(inputs) {
  const { width, data } = await readAll(await openRecord(shared('data/ptb/patient001/s0014lre.hea')), inputs);
  return { width, data: data.filter((_, i) => Math.floor(i / width) % 2 === 0) };
}

/** Prints the record as four sketches would, in real time, and returns the Unix time of its first sample. */
async function play(ptys) {
  const blocks = await Promise.all(SOURCES.map(readAt500Hz));
  const line = ({ width, data }, row) => data.subarray(row * width, (row + 1) * width).join(',');
  const startMs = Date.now();
  let sent = 0;
  const timer = setInterval(() => {
    const due = Math.min(rowsOf(blocks[0]), Math.floor(((Date.now() - startMs) * RATE) / 1000));
    const rows = Array.from({ length: due - sent }, (_, i) => sent + i);
    sent = due;
    ptys.forEach((pty, i) => {
      pty.write(rows.map((row) => `${i === 2 ? `${row % 65536},` : ''}${line(blocks[i], row)}\r\n`).join(''));
    });
  }, 10);
  onTestFinished(() => clearInterval(timer));
  return startMs;
}

/** Scores frames against the recorded leads, at the lag that suits them best. */
function score(frames, truth, startMs) {
  const atLag = (lagRows, lead) => {
    const column = TWELVE_LEADS.indexOf(lead);
    const recorded = frames.flatMap(({ t, leads }) => {
      const first = Math.round(((t - startMs) * RATE) / 1000) - lagRows;
      return leads[lead].map((_, i) => truth.data[(first + i) * 12 + column]);
    });
    return compare(
      frames.flatMap(({ leads }) => leads[lead]),
      recorded,
    );
  };
  const lags = Array.from({ length: 121 }, (_, i) => ({ rows: i - 20, r: atLag(i - 20, 'V3').r }));
  const { rows } = lags.sort((a, b) => b.r - a.r)[0];
  const leads = TWELVE_LEADS.map((lead) => atLag(rows, lead));
  const mean = (key) => leads.reduce((sum, lead) => sum + lead[key] / 12, 0);
  return { r: mean('r'), rmseUv: mean('rmseUv') };
}

describeWith(['socat', 'mosquitto', 'shared'], 'a real patient through four pseudo-terminals and Mosquitto', () => {
  test('is calibrated, streams on without the reference, and resumes after a kill', { timeout: 150_000 }, async () => {
    const mosquitto = await startMosquitto();
    const ptys = await Promise.all(SOURCES.map(() => startPty()));
    const text = (i, keys) => ({ driver: 'text', port: ptys[i].port, rateHz: RATE, uvPerCount: 1, ...keys });
    const devices = [
      text(0, { channels: ['P1'] }),
      text(1, { channels: ['P2'] }),
      text(2, { channels: ['P3'], counter: 65536 }),
      text(3, { channels: EIGHT_LEADS, role: 'reference' }),
    ];
    const config = writeConfig({ mqtt: { url: mosquitto.url }, patients: [{ id: 'p001', devices }] });
    const truth = new BandFilter({ filter: 'monitor' }, RATE, 12).process(await readAt500Hz(TWELVE_LEADS));
    const heard = mosquittoSub(mosquitto.url);
    const gateway = await startServing('run', config);
    const startMs = await play(ptys);

    async function expectTrueLeads() {
      const from = heard.on('ecg').length;
      const firstTrusted = () => heard.on('ecg').findIndex(({ trusted }, i) => i >= from && trusted);
      await expect.poll(() => firstTrusted() >= 0 && heard.on('ecg').length >= firstTrusted() + 125).toBe(true);
      const frames = heard.on('ecg').slice(firstTrusted() + 25, firstTrusted() + 125);
      expect(frames.map(({ seq, source }) => [seq, source])).toEqual(
        frames.map((_, i) => [frames[0].seq + i, 'personal']),
      );
      const { r, rmseUv } = score(frames, truth, startMs);
      expect(r).toBeGreaterThan(0.93);
      expect(rmseUv).toBeLessThan(50);
    }

    await expect.poll(() => heard.on('ecg').at(-1)?.source, { timeout: 70_000 }).toBe('personal');
    expect(heard.on('ecg')[0].source).toBe('measured');
    expect(heard.on('calibration').at(-1).r).toBeGreaterThan(0.93);

    await ptys[3].unplug();
    await expect.poll(() => heard.on('status').at(-1).devices[3].state).toBe('detached');
    await expectTrueLeads();
    expect(heard.on('events').filter(({ alert }) => alert?.subject === 'reference')).toEqual([]);

    await gateway.stop('SIGKILL');
    await expect.poll(heard.gatewayState).toBe('offline');
    const again = await startServing('run', config);
    await expectTrueLeads();
    expect((await again.stop()).code).toBe(0);
  });
});
