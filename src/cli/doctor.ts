import { Command } from 'commander';
import { superviseDevice } from '../../drivers/supervisor.js';
import { systemTime } from '../../drivers/time.js';
import type { DeviceConfig } from '../config/devices.js';
import { loadConfig } from '../config/load.js';
import { examine, type Findings } from '../workbench/diagnose/examine.js';
import { parseSeconds } from './record-options.js';

function report(patient: string, { name, driver, info }: DeviceConfig, findings: Findings): string {
  const { measuredRateHz, lossPercent, rejectedPackets, batteryPercent, channels, problems } = findings;
  const rows: [string, string][] = [];
  if (channels.length > 0) {
    const loss = lossPercent === undefined ? 'unknown without a counter' : `${lossPercent.toFixed(2)} %`;
    rows.push(['rate', `${measuredRateHz?.toFixed(1) ?? 'unknown'} Hz measured, ${info.rateHz} Hz nominal`]);
    rows.push(['loss', `${loss}; ${rejectedPackets} rejected packets`]);
  }
  if (batteryPercent !== undefined) rows.push(['battery', `${batteryPercent} %`]);
  for (const channel of channels) {
    const amplitude = channel.amplitudeUv === undefined ? 'no' : `${(channel.amplitudeUv / 1000).toFixed(2)} mV`;
    rows.push([channel.name, `${amplitude} amplitude, contact ${channel.contact}`]);
  }
  for (const problem of problems) rows.push(['PROBLEM', problem]);
  const lines = rows.map(([label, text]) => `  ${label.padEnd(8)} ${text}`);
  return [`${patient}, ${name}: ${driver.name} on ${info.address}`, ...lines, ''].join('\n');
}

async function doctor(path: string, { seconds, patient }: { seconds: number; patient?: string }): Promise<void> {
  if (seconds < 2 || seconds > 600) throw new Error('--seconds must be from 2 to 600.');
  const patients = (await loadConfig(path)).patients.filter(({ id }) => patient === undefined || id === patient);
  if (patients.length === 0) throw new Error(`${path} has no patient${patient === undefined ? '' : ` ${patient}`}.`);
  const devices = patients.flatMap(({ id, devices }) => devices.map((device) => ({ id, device })));
  console.error(`Listening to ${devices.length} device(s) for ${seconds} s.\n`);

  // Ctrl-C must still stop the streams: a strap that is left running empties its cell.
  const interrupt = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupt.abort(new Error('Interrupted.')));
  const findings = await Promise.all(
    devices.map(({ device }) => {
      // A signal each, as Node warns of a leak when one has more than ten listeners.
      const waiter = { time: systemTime, signal: AbortSignal.any([interrupt.signal]) };
      return examine(superviseDevice(device.driver, device.options, systemTime), seconds, waiter);
    }),
  );

  for (const [index, { id, device }] of devices.entries()) console.log(report(id, device, findings[index]));
  const faulty = findings.filter(({ problems }) => problems.length > 0).length;
  if (faulty > 0) throw new Error(`${faulty} of ${devices.length} device(s) need attention.`);
  console.log('No problem found.');
}

export const command = new Command('doctor')
  .description('Open each configured device, and report its rate, loss, amplitude and contact')
  .argument('<config>', 'the YAML configuration')
  .option('--seconds <seconds>', 'how long to listen', parseSeconds, 5)
  .option('--patient <id>', "only this patient's devices")
  .action(doctor);
