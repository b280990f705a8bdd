// npm run bench -- --beds 1,50,150 [--pty-beds 1,50 --models auto,mlr --seconds 15 --no-storm --json]
// Each count of beds runs with the default settings, and then with recording off. With `npm run -s`, --json prints the rows alone.
// npm run bench -- --overload CAPACITY [--link pty] runs only so many beds, then twice as many, then so many again.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { launchMosquitto } from '../support/mosquitto.js';
import { calibrate, measureFloor, measureGateway } from './ward/measure.js';
import { overload } from './ward/overload.js';
import { quantile, round, share, startWard } from './ward/run.js';
import { PACKET_MS } from './ward/wire.js';

const { values: flags } = parseArgs({
  options: {
    beds: { type: 'string', default: '1,50,150' },
    'pty-beds': { type: 'string', default: '1,50' },
    overload: { type: 'string' },
    link: { type: 'string', default: 'socket' },
    json: { type: 'boolean' },
    models: { type: 'string', default: 'auto,mlr' },
    seconds: { type: 'string', default: '15' },
    'no-storm': { type: 'boolean' },
  },
});
const seconds = Number(flags.seconds);
const models = flags.models.split(',');
const countsOf = (list: string) => list.split(',').map(Number).filter(Boolean);
/** With --json, standard output has the rows and nothing else. */
const report = new console.Console(flags.json ? process.stderr : process.stdout);

const mosquitto = await launchMosquitto();
const { url } = mosquitto;

async function storm(calibrations) {
  const ward = await startWard({ url, beds: 100, model: models[0], calibrations, withReferenceFrom: 50 });
  await sleep(4000);
  ward.forgetFrames();
  const startMs = performance.now();
  await ward.untilCalibrated();
  const latenciesMs = ward.takeFrames().map(({ latencyMs }) => latencyMs);
  await ward.stop();
  const late = latenciesMs.filter((ms) => ms > PACKET_MS).length;
  report.log(
    `50 beds calibrated at once in ${round(4 + (performance.now() - startMs) / 1000, 0)} s. Of ${latenciesMs.length} frames of 50 ` +
      `streaming beds, ${late} came more than a frame late; p99 ${round(quantile(latenciesMs, 0.99))} ms, worst ${round(quantile(latenciesMs, 1))} ms.`,
  );
}

async function measureRows(calibrations) {
  const runs = [
    ...countsOf(flags.beds).flatMap((beds) =>
      models.flatMap((model) => [true, false].map((recording) => ({ beds, model, link: 'socket', recording }))),
    ),
    ...countsOf(flags['pty-beds']).map((beds) => ({ beds, model: models[0], link: 'pty', recording: true })),
  ];
  const rows = [];
  let flatOutUs: number | undefined;
  const smallest = {};
  for (const run of runs) {
    const { beds, model, link, recording } = run;
    const settings = { ...run, url, seconds, calibrations: calibrations[model] };
    const { cpuUs, frames, wholeFrames, overloaded, ...memory } = await measureGateway(settings);
    // Anew for each row, since a shared machine's speed changes from minute to minute.
    const floorUs = await measureFloor(settings, wholeFrames);
    flatOutUs ??= await measureFloor({ ...settings, beds: 500 }, wholeFrames, true);
    const kind = `${model} ${link} ${recording}`;
    smallest[kind] ??= { beds, ...memory };
    const first = smallest[kind];
    const perBedMb = (key) =>
      beds === first.beds ? null : round((memory[key] - first[key]) / (beds - first.beds) / 1e6, 2);
    const latenciesMs = frames.map(({ latencyMs }) => latencyMs);
    rows.push({
      beds,
      model,
      link,
      recording,
      frameUs: round(cpuUs),
      floorUs: round(floorUs),
      timesFloor: round(cpuUs / floorUs, 2),
      corePercentABed: round(cpuUs / (10 * PACKET_MS), 3),
      p50Ms: round(quantile(latenciesMs, 0.5)),
      p99Ms: round(quantile(latenciesMs, 0.99)),
      trustedPercent: share(frames, ({ trusted }) => trusted),
      overloaded,
      liveMbABed: perBedMb('liveBytes'),
      residentMbABed: perBedMb('rss'),
    });
  }
  report.table(rows);
  report.log(`The floor is paced like the gateway. Flat out it takes ${round(flatOutUs)} µs a frame.`);
  return rows;
}

try {
  report.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);
  const calibrations = {};
  for (const model of flags.overload ? [models[0]] : models) calibrations[model] = await calibrate(url, model);
  const [model] = models;
  const rows = flags.overload
    ? await overload({
        url,
        model,
        link: flags.link,
        calibrations: calibrations[model],
        capacity: Number(flags.overload),
        seconds,
      })
    : await measureRows(calibrations);
  if (flags.json) console.log(JSON.stringify(rows, null, 2));
  if (flags.overload) report.table(rows);
  else if (!flags['no-storm']) await storm(calibrations[model]);
} finally {
  await mosquitto.close();
}
