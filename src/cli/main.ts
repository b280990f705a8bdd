#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../version.js';

/** What each command does. The file of its name has the rest, and is loaded only when the command is named. */
const COMMANDS: Record<string, string> = {
  run: 'run the gateway from a YAML file; SIGHUP reloads its patients',
  demo: 'run the gateway on simulated devices, or on a record played through them',
  station: 'serve one dashboard for every gateway on a broker',
  scan: 'list serial ports and BLE devices, and print configuration to paste',
  doctor: 'open each configured device, and report its rate, loss, amplitude, contact and hum',
  emulate: "play the simulated patient or a record in a serial device's own bytes",
  simulate: 'write a record of the simulated patient, to try the other commands on',
  calibrate:
    "fit a patient's calibration from a record of the inputs, with the 12 leads in it or in a file of their own",
  synthesize: 'derive leads from a record, by a calibration or a fixed matrix',
  evaluate: 'calibrate on the first interval of each record and score the rest, beside plain regression',
  beats: 'find the heartbeats in a record or a stay',
  analyze: "find beats, rhythms and alerts in records or stays, with a live bed's analysis",
  view: 'look through a record or a stay in the browser, with no gateway',
  export: 'write a record or a stay as CSV, WFDB, EDF+, BDF+, DICOM or FHIR',
  place: 'find the best places for three patches in a multichannel recording, and draw them as NAME.svg',
  train: 'fit a population matrix between two lead sets, and score it on held-out patients',
  study: "repeat the papers' studies on your records",
};

const program = new Command('leadgate')
  .description('A 12-lead ECG from three patches or EASI electrodes. Not a certified medical device.')
  .version(VERSION);

try {
  const named = process.argv.slice(2).find((word) => Object.hasOwn(COMMANDS, word));
  for (const [name, description] of Object.entries(COMMANDS)) {
    const command: Command = name === named ? (await import(`./${name}.js`)).command : new Command(name);
    program.addCommand(command.description(description));
  }
  await program.parseAsync();
} catch (error) {
  if (process.env.LEADGATE_DEBUG || !(error instanceof Error)) throw error;
  console.error(`leadgate: ${error.message}`);
  process.exitCode = 1;
}
