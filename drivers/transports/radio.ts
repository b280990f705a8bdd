import { ignore, messageOf, type Waiter, within } from '../deadline.js';
import type { Time } from '../time.js';
import { guardBus, loadNoble, type Noble } from './noble.js';

/** The system's Bluetooth, switched on, for one scan or one connection. */
export interface Radio {
  readonly noble: Noble;
  /** Rejects, with the cure, when the system refuses something or goes away. */
  readonly refused: Promise<never>;
  /** Waits for the system's answer, with a deadline. */
  step<T>(work: Promise<T>): Promise<T>;
  close(): void;
}

type Lease = Pick<Radio, 'noble' | 'close'>;

const STEP_MS = 5000;
const NO_ANSWER = 'The Bluetooth service does not answer. Restart it: `sudo systemctl restart bluetooth`.';
/**
 * How long an idle instance is kept: past the pause between two attempts, but not for ever, as it keeps the process
 * alive.
 */
const LINGER_MS = 5000;

export async function openRadio(waiter: Waiter): Promise<Radio> {
  const create = await loadNoble();
  let refuse: (error: Error) => void = ignore;
  const refused = new Promise<never>((_, reject) => {
    refuse = reject;
  });
  refused.catch(ignore);
  const { noble, close } =
    process.platform === 'linux'
      ? leaseOwn(create(), (problem) => refuse(explain(problem)))
      : leaseShared(create, waiter.time);
  const step = <T>(work: Promise<T>): Promise<T> => within(waiter, STEP_MS, NO_ANSWER, Promise.race([refused, work]));
  try {
    if (noble.state === 'unknown') await step(new Promise((resolve) => noble.once('stateChange', resolve)));
    if (noble.state !== 'poweredOn') throw explain(noble.state);
  } catch (error) {
    close();
    throw error;
  }
  return { noble, refused, step, close };
}

/** On BlueZ a long-lived instance would report connections from a stale cache, and miss a restart or a new adapter. */
function leaseOwn(noble: Noble, refuse: (problem: string) => void): Lease {
  // Failures to start come only as warnings, which noble would drop.
  noble._bindings.on('warning', refuse);
  guardBus(noble, (error) => refuse(messageOf(error)));
  return { noble, close: () => noble.removeAllListeners().stop() };
}

let shared: { readonly noble: Noble; users: number; cancelStop(): void } | undefined;

/**
 * On macOS and Windows only the instance that heard a device can connect to it, and stopping one frees what the
 * system's pending callbacks point to. So there is one, which is stopped only after it has been idle for a while.
 */
function leaseShared(create: () => Noble, time: Time): Lease {
  shared ??= { noble: create().setMaxListeners(0), users: 0, cancelStop: ignore };
  const leased = shared;
  let isClosed = false;
  leased.users++;
  leased.cancelStop();
  const close = (): void => {
    if (isClosed) return;
    isClosed = true;
    if (--leased.users > 0) return;
    leased.cancelStop = time.after(LINGER_MS, () => {
      shared = undefined;
      leased.noble.stop();
    });
  };
  return { noble: leased.noble, close };
}

const CURES: [RegExp, string][] = [
  [
    /AppArmor/,
    'AppArmor refuses the system D-Bus, which Bluetooth needs. In Docker, set `security_opt: [apparmor=unconfined]`.',
  ],
  [/poweredOff|NotReady|Not Ready/, 'Bluetooth is switched off. Switch it on: `bluetoothctl power on`.'],
  [
    /unauthorized|EACCES|AccessDenied|Rejected send|not authorized|not allowed/i,
    'No permission to use Bluetooth. On Linux run `sudo usermod -aG bluetooth $USER` and log in again; on macOS allow it under Privacy & Security.',
  ],
  [
    /ENOENT|ECONNREFUSED|ECONNRESET|EPIPE|closed stream/,
    'Bluetooth needs the system D-Bus, which cannot be reached. Start dbus and bluetooth; in a container, mount /run/dbus.',
  ],
  [/No BlueZ adapter|unsupported/, 'There is no Bluetooth adapter. Plug one in; `bluetoothctl list` should show it.'],
  [/org\.bluez/, 'BlueZ is not running. Install bluez and run `sudo systemctl start bluetooth`.'],
];

function explain(problem: string): Error {
  return new Error(CURES.find(([symptom]) => symptom.test(problem))?.[1] ?? `Bluetooth failed: ${problem}.`);
}
