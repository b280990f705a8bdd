/**
 * Memory and speed of reading, exporting and recording: `npx tsx test/bench/records.ts [HOURS...]`, after a build.
 * The 24-hour files need about 2 GB in the temporary folder.
 */
import { spawnSync } from 'node:child_process';
import { appendFileSync, createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { systemTime } from '../../drivers/time.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { Recorder } from '../../src/store/recording/recorder.js';
import { recordingSchema } from '../../src/store/recording/settings.js';

const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const REPORT = 'data:text/javascript,process.on("exit",()=>console.log(JSON.stringify(process.resourceUsage())))';
const folder = mkdtempSync(join(tmpdir(), 'leadgate-bench-'));
const patient = new SimulatedPatient({ seed: 1 });

function leadgate(line: string) {
  const args = ['--import', REPORT, CLI, ...line.split(' ')];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stdout.trim().split('\n').at(-1));
  return { peakMb: Math.round(maxRSS / 1024), cpuS: (userCPUTime + systemCPUTime) / 1e6 };
}

/** Three Frank leads at 500 Hz. */
function writeSource(minutes: number) {
  const minute = Int16Array.from(patient.reader(['X', 'Y', 'Z'])(0, 500, 30_000));
  const lines = ['X', 'Y', 'Z'].map((lead) => `in.dat 16 1000 16 0 0 0 0 ${lead}\n`);
  writeFileSync(join(folder, 'in.hea'), `in 3 500\n${lines.join('')}`);
  writeFileSync(join(folder, 'in.dat'), '');
  for (let i = 0; i < minutes; i++) appendFileSync(join(folder, 'in.dat'), minute);
}

function memory(hours: number[]) {
  const steps = {
    'WFDB to EDF+': 'export in.hea --out in.edf',
    'EDF+ to CSV': 'export in.edf --out in.csv',
    'CSV to WFDB': 'export in.csv --out out.hea',
    'Dower from EDF+': 'synthesize in.edf --transform dower --out /dev/null',
    'WFDB to DICOM': 'export in.hea --format dicom --out /dev/null',
  };
  const table = Object.fromEntries(Object.keys(steps).map((name) => [name, {}]));
  for (const length of hours) {
    writeSource(60 * length);
    for (const [name, line] of Object.entries(steps)) {
      const { peakMb, cpuS } = leadgate(line);
      Object.assign(table[name], { [`${length} h, peak MB`]: peakMb, [`${length} h, CPU s`]: Number(cpuS.toFixed(1)) });
    }
  }
  console.table(table);
}

async function cpuMs(work: () => Promise<unknown>) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function parsing() {
  writeSource(60);
  leadgate('export in.hea --out in.csv');
  const path = join(folder, 'in.csv');
  const ours = await cpuMs(async () => readAll(await openRecord(path), ['X', 'Y', 'Z']));
  const general = await cpuMs(async () => {
    for await (const row of createReadStream(path).pipe(parse())) row.map(Number);
  });
  console.log(`An hour of CSV: ${ours.toFixed(0)} ms; csv-parse takes ${(general / ours).toFixed(1)} times as long`);
}

async function recording() {
  const frames = 15_000;
  const inputs = { width: 3, data: patient.reader(['P1', 'P2', 'P3'])(0, 500, 20) };
  const leads = { width: 8, data: patient.reader(['I', 'II', 'V1', 'V2', 'V3', 'V4', 'V5', 'V6'])(0, 500, 20) };
  const ms = await cpuMs(async () => {
    const recorder = new Recorder({
      ...{ folder, patient: 'p', rateHz: 500, inputNames: ['P1', 'P2', 'P3'], filter: 'monitor', time: systemTime },
      settings: recordingSchema.parse(true),
      onFault: console.error,
    });
    for (let frame = 0; frame < frames; frame++) {
      recorder.write({ timeMs: 40 * frame, unfiltered: inputs, leads, source: 'personal', trusted: true, errorUv: 14 });
      if (frame % 25 === 0) await recorder.written;
    }
    await recorder.close();
  });
  console.log(`Recording: ${((1000 * ms) / frames).toFixed(0)} µs of CPU a frame, with the writes to disk`);
}

try {
  await parsing();
  await recording();
  memory(process.argv.length > 2 ? process.argv.slice(2).map(Number) : [2, 24]);
} finally {
  rmSync(folder, { recursive: true });
}
