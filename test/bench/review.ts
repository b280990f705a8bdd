// npx tsx test/bench/review.ts [--full] [--keep FOLDER], after a build.
// Reviews a simulated stay of a day and one of a week while their gateway streams, and prices the journal.
// Hourly files have their true size and headers, but only their first and last minute hold samples. With --full all do,
// which takes 17 GB.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  ftruncateSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import WebSocket from 'ws';
import { missingBlock } from '../../calibration/block.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { identify } from '../../src/records/edf/dialect.js';
import { encodeEdfHeader, headerBytes, offsetOf, readEdfHeader } from '../../src/records/edf/header.js';
import { timeStamp } from '../../src/records/export/tracing.js';
import { TrendTally } from '../../src/store/journal/trend.js';
import { JournalWriter } from '../../src/store/journal/writer.js';
import { launchBrowser } from '../support/browser.js';
import { alertAt, INPUTS, journal, markAt, record, stayFolder } from '../support/past-stay.js';

const { values: flags } = parseArgs({ options: { full: { type: 'boolean' }, keep: { type: 'string' } } });
const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const HOUR_MS = 3_600_000;
const root = flags.keep ?? mkdtempSync(join(tmpdir(), 'leadgate-bench-'));
const endMs = Math.floor(Date.now() / HOUR_MS) * HOUR_MS;

const read = new SimulatedPatient({ seed: 'week' }).reader([...INPUTS, ...EIGHT_LEADS]);
const samples = read(0, 500, 31_000);
await record(join(root, 'minute'), 0, 62, { signal: (t) => samples.subarray(5.5 * t, 5.5 * t + 11) });
const minutePath = join(root, 'minute/recordings', readdirSync(join(root, 'minute/recordings'))[0]);
const header = await readEdfHeader(minutePath);
const minute = readFileSync(minutePath).subarray(headerBytes(header), headerBytes(header) + 60 * offsetOf(header));

async function writeStay(dataDir: string, hours: number) {
  const fromMs = endMs - hours * HOUR_MS;
  const folder = await stayFolder(dataDir, 1, { subject: 'S-017', from: fromMs });
  const each = (everyH: number) =>
    Array.from({ length: Math.floor(hours / everyH) }, (_, i) => fromMs + i * everyH * HOUR_MS + 30_000);
  const events = [
    ...each(5).map((t) => alertAt(t + HOUR_MS, 90_000)),
    ...each(1).map((t) =>
      alertAt(t + 5000, 20_000, {
        kind: 'lead-off',
        subject: 'P2',
        priority: 'low',
        text: 'P2 is flat. Check its contact.',
      }),
    ),
    ...each(12).map((t) => markAt(t + 2 * HOUR_MS, 'Walked to the window')),
  ];
  const trend = (t: number) => {
    const [hour, since] = [(t - fromMs) / HOUR_MS, (t - fromMs - HOUR_MS) % (5 * HOUR_MS)];
    if (hour % 24 > 9.2 && hour % 24 < 9.7) return null;
    const bpm =
      since > 20_000 && since < 120_000 ? 150 : Math.round(70 + 12 * Math.sin(hour / 3.82) + 4 * Math.sin(17 * hour));
    return {
      bpm,
      stUv: hour % 50 > 14 && hour % 50 < 14.5 ? 240 : 20,
      trustedMs: hour % 24 > 19 && hour % 24 < 20 ? 1500 : 5000,
    };
  };
  await journal(folder, fromMs, endMs, { events, trend });
  mkdirSync(join(folder, 'recordings'), { recursive: true });
  for (let t = fromMs; t < endMs; t += HOUR_MS) {
    const file = openSync(join(folder, 'recordings', `p001_${timeStamp(t)}.bdf`), 'w');
    writeSync(file, encodeEdfHeader({ ...header, ...identify({ patient: 'S-017', startMs: t }), records: 3600 }));
    ftruncateSync(file, headerBytes(header) + 60 * minute.length);
    for (let at = 0; at < 60; at += flags.full ? 1 : 59)
      writeSync(file, minute, 0, minute.length, headerBytes(header) + at * minute.length);
    closeSync(file);
  }
}

async function timed(work: () => Promise<unknown>) {
  const before = performance.now();
  await work();
  return Math.round(performance.now() - before);
}

const spread = (values: number[]) => `${values.toSorted((a, b) => a - b)[values.length >> 1]} / ${Math.max(...values)}`;

/** The timeline's job alone, in a heap of 24 MB, which a week's journal read whole would overflow. */
function timelineAlone(dataDir: string) {
  const script = `
    const built = (name) => import('${new URL('../../dist/src/workbench/review/', import.meta.url)}' + name);
    const [stay] = await (await built('archive.js')).findStays(process.argv[1]);
    const { overview } = await built('jobs.js');
    const before = process.cpuUsage();
    await overview({ stay, fromMs: -Infinity, toMs: Infinity });
    const { user, system } = process.cpuUsage(before);
    console.log(Math.round((user + system) / 1000), '/', process.resourceUsage().maxRSS >> 10);`;
  const heap = ['--max-old-space-size=24', '--max-semi-space-size=2'];
  return execFileSync(process.execPath, [...heap, '--input-type=module', '-e', script, dataDir], {
    encoding: 'utf8',
  }).trim();
}

async function timeReport(browser, address: string) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const ms = await timed(async () => {
    await page.goto(address);
    await page.waitForSelector('section[aria-busy=false] .alert-strips .printed-sheet');
  });
  await page.close();
  return ms;
}

async function measure(hours: number, browser) {
  const dataDir = join(root, `${hours}h`);
  await writeStay(dataDir, hours);
  const devices = [{ driver: 'simulated', patient: 'live', channels: ['E', 'A', 'S', 'I'] }];
  const config = {
    gateway: 'ward',
    dataDir,
    logLevel: 'error',
    http: { port: 0 },
    mqtt: { port: 0 },
    patients: [{ id: 'p001', recording: { maxMegabytes: 1e5 }, devices }],
  };
  writeFileSync(join(root, 'ward.yaml'), JSON.stringify(config));
  const child = spawn(process.execPath, [CLI, 'run', join(root, 'ward.yaml')], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const url = /Dashboard +(\S+)/.exec(String(await once(child.stdout, 'data')))[1];
    const socket = new WebSocket(new URL('ws', url.replace('http', 'ws')));
    await once(socket, 'open');
    socket.send(JSON.stringify({ subscribe: ['leadgate/+/patients/+/ecg'] }));
    const frames = [];
    socket.on('message', (text) => {
      const { seq, t } = JSON.parse(text).payload;
      frames.push({ seq, ageMs: Date.now() - t });
    });
    await sleep(10_000);
    const idle = frames.splice(0).slice(50);
    const get = async (leaf: string) => {
      const response = await fetch(new URL(`api/patients/p001/stays/1/${leaf}`, url));
      if (!response.ok) throw new Error(await response.text());
      for await (const _ of response.body);
    };
    const [overviews, excerpts, pages, reports] = [[], [], [], []];
    for (let i = 0; i < 6; i++) overviews.push(await timed(() => get('overview')));
    for (let i = 0; i < 60; i++) {
      // Every other one lies across two files.
      const t = endMs - (1 + ((i * 37) % (hours - 1))) * HOUR_MS + (i % 2 ? -5000 : 20_000);
      excerpts.push(await timed(() => get(`excerpt?from=${t}&to=${t + 10_000}`)));
      await sleep(50);
    }
    const downloadMs = await timed(() =>
      get(`ecg?from=${endMs - 1.5 * HOUR_MS}&to=${endMs - 0.5 * HOUR_MS}&format=edf`),
    );
    const busy = frames.splice(0);
    socket.close();
    for (let i = 0; i < 3; i++) {
      const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
      pages.push(await timed(() => page.goto(`${url}#/review/ward/p001/1`).then(() => page.waitForSelector('.lanes'))));
      await page.getByRole('link', { name: 'Summary', exact: true }).click();
      await page.waitForURL(/summary/);
      const address = page.url();
      await page.close();
      reports.push(await timeReport(browser, address));
    }
    return {
      'timeline, first request, ms': overviews[0],
      'timeline, median / worst ms': spread(overviews.slice(1)),
      'timeline in a new Chromium page, median / worst ms': spread(pages),
      'report with its strips in a new page, median / worst ms': spread(reports),
      'timeline alone, CPU ms / peak MB': timelineAlone(dataDir),
      '10 s, median / worst ms': spread(excerpts),
      'an hour as EDF+, ms': downloadMs,
      'age of live frames when idle, median / worst ms': spread(idle.map(({ ageMs }) => ageMs)),
      'age of live frames meanwhile, median / worst ms': spread(busy.map(({ ageMs }) => ageMs)),
      'live frames lost': busy.at(-1).seq - busy[0].seq + 1 - busy.length,
      "gateway's memory, MB": Math.round(Number(execFileSync('ps', ['-o', 'rss=', '-p', `${child.pid}`])) / 1024),
    };
  } finally {
    child.kill();
    await once(child, 'close');
  }
}

/** The journals of 500 beds for 100 s each, flat out. */
async function journalShare() {
  const contacts = { inputs: ['good', 'good', 'good'], reference: [] };
  const frame = {
    timeMs: endMs,
    leads: missingBlock(20, 8),
    source: 'personal',
    trusted: true,
    analysed: { contacts },
  };
  const vitals = {
    heartRateBpm: 72,
    st: { reliable: true, levelsUv: Object.fromEntries(TWELVE_LEADS.map((lead) => [lead, 12])) },
  };
  const writers = Array.from(
    { length: 500 },
    (_, i) => new JournalWriter(join(root, `j${i}`), { t: 0, channels: INPUTS }),
  );
  await Promise.all(writers.map((writer) => writer.written));
  const before = process.cpuUsage();
  for (let row = 0; row < 20; row++) {
    for (const writer of writers) {
      const tally = new TrendTally(40);
      for (let second = 0; second < 5; second++) {
        for (let i = 0; i < 25; i++) tally.frame(frame);
        tally.vitals(vitals);
      }
      writer.add(tally.row);
      await writer.written;
    }
  }
  const { user, system } = process.cpuUsage(before);
  await Promise.all(writers.map((writer) => writer.close()));
  return (user + system) / 1e6;
}

const browser = await launchBrowser();
try {
  const [day, week] = [await measure(24, browser), await measure(168, browser)];
  console.table(
    Object.fromEntries(Object.keys(day).map((name) => [name, { 'a day': day[name], 'a week': week[name] }])),
  );
  console.log(`The journals of 500 beds take ${(await journalShare()).toFixed(2)} % of a core.`);
} finally {
  await browser.close();
  if (!flags.keep) rmSync(root, { recursive: true });
}
