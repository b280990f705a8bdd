import { Command } from 'commander';
import { superviseDevice } from '../../drivers/supervisor.js';
import { systemTime } from '../../drivers/time.js';
import type { DeviceConfig } from '../config/devices.js';
import { loadConfig } from '../config/load.js';
import { examine, type Findings } from '../workbench/diagnose/examine.js';
import { parseSeconds } from './record-options.js';

interface Examined {
  readonly id: string;
  readonly notchHz: number | null;
  readonly device: DeviceConfig;
}

function report({ id, notchHz, device: { name, driver, info } }: Examined, findings: Findings): string {
  const { measuredRateHz, lossPercent, rejectedPackets, batteryPercent, channels, problems } = findings;
  const rows: [string, string][] = [];
  if (channels.length > 0) {
    const loss = lossPercent === undefined ? 'unknown without a counter' : `${lossPercent.toFixed(2)} %`;
    rows.push(['rate', `${measuredRateHz?.toFixed(1) ?? 'unknown'} Hz measured, ${info.rateHz} Hz nominal`]);
    rows.push(['loss', `${loss}; ${rejectedPackets} rejected packets`]);
  }
  if (batteryPercent !== undefined) rows.push(['battery', `${batteryPercent} %`]);
  for (const channel of channels) {
    const { amplitudeUv, contact, mains } = channel;
    const amplitude = amplitudeUv === undefined ? 'no' : `${(amplitudeUv / 1000).toFixed(2)} mV`;
    const removed = mains?.nominalHz === notchHz ? ', which the notch removes' : '';
    const hum = mains
      ? `; hum of ${mains.amplitudeUv.toFixed(0)} µV at ${mains.frequencyHz.toFixed(1)} Hz${removed}`
      : '';
    rows.push([channel.name, `${amplitude} amplitude, contact ${contact}${hum}`]);
  }
  for (const problem of problems) rows.push(['PROBLEM', problem]);
  const lines = rows.map(([label, text]) => `  ${label.padEnd(8)} ${text}`);
  return [`${id}, ${name}: ${driver.name} on ${info.address}`, ...lines, ''].join('\n');
}

async function doctor(path: string, { seconds, patient }: { seconds: number; patient?: string }): Promise<void> {
  if (seconds < 2 || seconds > 600) throw new Error('--seconds must be from 2 to 600.');
  const config = await loadConfig(path);
  const patients = config.patients.filter(({ id }) => patient === undefined || id === patient);
  if (patients.length === 0) throw new Error(`${path} has no patient${patient === undefined ? '' : ` ${patient}`}.`);
  // The ward's reference stands among the devices of many beds, and its port opens only once.
  const spares = patient === undefined ? [{ id: 'spare', notchHz: null, devices: config.spares }] : [];
  const devices = [...patients, ...spares]
    .flatMap(({ id, notchHz, devices }) =>
      devices.map((device) => ({ id: device.isShared ? 'ward' : id, notchHz, device })),
    )
    .filter(({ device }, i, all) => !device.isShared || i === all.findIndex((other) => other.device.isShared));
  console.error(`Listening to ${devices.length} device(s) for ${seconds} s.\n`);

  // Ctrl-C must still stop the streams: a strap that is left running empties its cell.
  const interrupt = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupt.abort(new Error('Interrupted.')));
  const findings = await Promise.all(
    devices.map(({ device, notchHz }) => {
      // A signal each, as Node warns of a leak when one has more than ten listeners.
      const waiter = { time: systemTime, signal: AbortSignal.any([interrupt.signal]) };
      return examine(superviseDevice(device.driver, device.options, systemTime), { seconds, notchHz }, waiter);
    }),
  );

  for (const [index, examined] of devices.entries()) console.log(report(examined, findings[index]));
  const faulty = findings.filter(({ problems }) => problems.length > 0).length;
  if (faulty > 0) throw new Error(`${faulty} of ${devices.length} device(s) need attention.`);
  console.log('No problem found.');
}

export const command = new Command('doctor')
  .argument('<config>', 'the YAML configuration')
  .option('--seconds <seconds>', 'how long to listen', parseSeconds, 5)
  .option('--patient <id>', "only this patient's devices")
  .action(doctor);
