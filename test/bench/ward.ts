// npm run bench [-- --beds 1,50,250,500 --models auto,mlr --seconds 15 --no-storm]
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { launchMosquitto } from '../support/mosquitto.js';
import { BODIES } from './ward/load.js';
import { quantile, startChild, startWard, WATCHED } from './ward/run.js';
import { PACKET_MS } from './ward/wire.js';

const { values: flags } = parseArgs({
  options: {
    beds: { type: 'string', default: '1,50,250,500' },
    models: { type: 'string', default: 'auto,mlr' },
    seconds: { type: 'string', default: '15' },
    'no-storm': { type: 'boolean' },
  },
});
const seconds = Number(flags.seconds);
const models = flags.models.split(',');
const WARM_UP_MS = 15_000;

const mosquitto = await launchMosquitto();
const { url } = mosquitto;
const round = (value, digits = 1) => Number(value.toFixed(digits));
const share = (frames, holds) => round((100 * frames.filter(({ frame }) => holds(frame)).length) / frames.length);

async function calibrate(model) {
  const ward = await startWard({ url, beds: BODIES, model, withReferenceFrom: 0 });
  await ward.untilCalibrated();
  const calibrations = Array.from({ length: BODIES }, (_, bed) => ward.readCalibration(bed));
  await ward.stop();
  return calibrations;
}

async function measureGateway(beds, model, calibrations) {
  const ward = await startWard({ url, beds, model, calibrations });
  await sleep(WARM_UP_MS);
  const begin = await ward.ask('cpu');
  ward.forgetFrames();
  await sleep(1000 * seconds);
  const end = await ward.ask('cpu');
  const frames = ward.takeFrames();
  const memory = await ward.ask('memory');
  await ward.stop();
  if (share(frames, ({ source }) => source === 'personal') < 100) throw new Error('Not all frames were synthesized.');
  return { cpuUs: (end.cpuUs - begin.cpuUs) / ((frames.length * beds) / Math.min(beds, WATCHED)), frames, ...memory };
}

async function measureFloor(beds, frames, flatOut = false) {
  const floor = await startChild('./floor.ts', {
    url,
    beds,
    flatOut,
    frames: frames.slice(0, 50).map(({ frame }) => frame),
  });
  await sleep(WARM_UP_MS / 5);
  const cpuUs = await floor.cpuPerFrameUs(seconds / 2);
  await floor.stop();
  return cpuUs;
}

async function storm(calibrations) {
  const ward = await startWard({ url, beds: 250, model: models[0], calibrations, withReferenceFrom: 50 });
  await sleep(4000);
  ward.forgetFrames();
  const startMs = performance.now();
  await ward.untilCalibrated();
  const latenciesMs = ward.takeFrames().map(({ latencyMs }) => latencyMs);
  await ward.stop();
  const late = latenciesMs.filter((ms) => ms > PACKET_MS).length;
  console.log(
    `200 beds calibrated at once in ${round(4 + (performance.now() - startMs) / 1000, 0)} s. Of ${latenciesMs.length} frames of 50 ` +
      `streaming beds, ${late} came more than a frame late; p99 ${round(quantile(latenciesMs, 0.99))} ms, worst ${round(quantile(latenciesMs, 1))} ms.`,
  );
}

try {
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);
  const calibrations = {};
  for (const model of models) calibrations[model] = await calibrate(model);
  const rows = [];
  const smallest = {};
  let flatOutUs: number | undefined;
  for (const beds of flags.beds.split(',').map(Number)) {
    let floorUs: number | undefined;
    for (const model of models) {
      const { cpuUs, frames, liveBytes, rss } = await measureGateway(beds, model, calibrations[model]);
      floorUs ??= await measureFloor(beds, frames);
      flatOutUs ??= await measureFloor(500, frames, true);
      smallest[model] ??= { beds, liveBytes, rss };
      const perBedMb = (bytes, key) =>
        round((bytes - smallest[model][key]) / (beds - smallest[model].beds) / 1e6, 2) || '';
      const latenciesMs = frames.map(({ latencyMs }) => latencyMs);
      rows.push({
        beds,
        model,
        'µs/frame': round(cpuUs),
        'floor µs': round(floorUs),
        'x floor': round(cpuUs / floorUs, 2),
        'x flat out': round(cpuUs / flatOutUs, 2),
        'beds/core': Math.floor((1000 * PACKET_MS) / cpuUs),
        'p50 ms': round(quantile(latenciesMs, 0.5)),
        'p99 ms': round(quantile(latenciesMs, 0.99)),
        'live MB/bed': perBedMb(liveBytes, 'liveBytes'),
        'RSS MB/bed': perBedMb(rss, 'rss'),
        'trusted %': share(frames, ({ trusted }) => trusted),
      });
    }
  }
  console.table(rows);
  console.log(`The floor is paced like the gateway. Flat out it takes ${round(flatOutUs)} µs a frame.`);
  if (!flags['no-storm']) await storm(calibrations[models[0]]);
} finally {
  await mosquitto.close();
}
