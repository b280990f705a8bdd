// The rows of the commands that work on files. Each figure is of a whole process.
import { existsSync } from 'node:fs';
import { CLI, costOf, inCheckout } from './cost.js';
import { holterRecord, LENGTHS_S, type Length, scratch, twelveLeadRecord } from './inputs.js';
import type { Peer, RowGroups } from './row.js';

const INSTALL_PEERS = 'npm run bench:peers';
const PATCHES = ['--inputs', 'V2-V1,V4-V3,V6-V5'];

const leadgate = (...args: string[]) => costOf([process.execPath, inCheckout(CLI), ...args]);

/** `needs` is a file that is there if the peer is. */
function peerOf(name: string, needs: string, install: string, cpuS: () => number): Peer {
  return existsSync(needs) ? { name, cpu: cpuS() } : { name, install };
}

const bareNode = (): Peer => ({ name: 'A bare node', cpu: costOf([process.execPath, '-e', '']).cpu });

function save2gdf(record: string): Peer {
  const command = ['/usr/bin/save2gdf', '-f=EDF', record, scratch('peer.edf')];
  return peerOf("BioSig's save2gdf", command[0], 'sudo apt-get install biosig-tools', () => costOf(command).cpu);
}

function python(name: string, library: string, record: string): Peer {
  const script = inCheckout('test/bench/speed/peers.py');
  const command = [inCheckout('.peers/python/bin/python'), script, library, record, scratch('peer.csv')];
  return peerOf(name, command[0], INSTALL_PEERS, () => costOf(command).cpu);
}

/** Compares a command with the last release's. `argsOf` gets the program, as each fits its own calibration. */
function besideRelease(argsOf: (cli: string) => string[]) {
  const [ours, released] = [inCheckout(CLI), inCheckout(`.peers/release/${CLI}`)];
  const cost = (cli: string) => costOf([process.execPath, cli, ...argsOf(cli)]);
  return { ...cost(ours), peer: peerOf('The last release', released, INSTALL_PEERS, () => cost(released).cpu) };
}

export const FILE_ROWS: RowGroups = {
  *start() {
    const peer = bareNode();
    for (const flag of ['--version', '--help']) yield { work: flag, input: '', ...leadgate(flag), peer, target: 2 };
  },

  *export() {
    const row = (input: Length) => ({
      work: 'export, WFDB to EDF',
      input,
      ...leadgate('export', holterRecord(input), '--out', scratch('out.edf')),
    });
    yield { ...row('10 s'), peer: bareNode(), target: 3 };
    yield { ...row('6 h'), peer: save2gdf(holterRecord('6 h')), target: 1.5 };
  },

  *beats() {
    const row = (work: string, input: Length, ...flags: string[]) => ({
      work,
      input,
      ...leadgate('beats', holterRecord(input), ...flags, '--out', scratch('out.csv')),
    });
    const sleepEcg = (input: Length) => python('SleepECG, on one lead', 'sleepecg', holterRecord(input));
    yield { ...row('beats, one lead', '30 min', '--inputs', 'MLII'), peer: sleepEcg('30 min') };
    const peer = sleepEcg('6 h');
    yield { ...row('beats, one lead', '6 h', '--inputs', 'MLII'), peer, target: 0.5 };
    yield { ...row('beats, two leads', '6 h'), peer };
  },

  *analyze() {
    const row = (input: Length) => ({
      work: 'analyze, two leads',
      input,
      ...leadgate('analyze', holterRecord(input), '--out', scratch('out.json')),
    });
    const peer = python("NeuroKit2's ecg_process, on one lead", 'neurokit2', holterRecord('30 min'));
    yield { ...row('30 min'), peer };
    // A day of it would outlast the rest of the table, so the day is priced by the half hour.
    const day = 'cpu' in peer && {
      name: `${peer.name}, 48 x 30 min`,
      cpu: (peer.cpu * LENGTHS_S['24 h']) / LENGTHS_S['30 min'],
    };
    yield { ...row('24 h'), peer: day || peer, target: 0.1, targetMb: 200 };
  },

  async *synthesize() {
    const [short, calibration] = [await twelveLeadRecord('10 min'), scratch('calibration.json')];
    const row = async (input: Length) => {
      const record = await twelveLeadRecord(input);
      const cost = besideRelease((cli) => {
        costOf([process.execPath, cli, 'calibrate', short, ...PATCHES, '--to', '15', '--out', calibration]);
        return ['synthesize', record, '--calibration', calibration, '--out', '/dev/null'];
      });
      return { work: 'synthesize', input, ...cost };
    };
    yield row('10 min');
    yield { ...(await row('6 h')), target: 0.5 };
  },

  async *evaluate() {
    const row = async (input: Length) => {
      const record = await twelveLeadRecord(input);
      return { work: 'evaluate', input, ...besideRelease(() => ['evaluate', record, ...PATCHES, '--no-report']) };
    };
    yield row('10 min');
    yield { ...(await row('6 h')), target: 0.5 };
  },
};
