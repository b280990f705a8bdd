import { range } from '../../calibration/algebra.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import type { SimulatedDriver } from '../../drivers/simulated/index.js';
import type { Time } from '../../drivers/time.js';

const SECONDS = 10;
const RATE_HZ = 500;
/** A cart's clock is seldom right, and nothing may depend on it. */
const CLOCK_ERROR_S = 217;

/** Plays a cart beside a simulated patient: it takes the next ten seconds, and gives them as the text of a CSV file. */
export async function takeSimulatedEcg(driver: SimulatedDriver, patient: string, time: Time): Promise<string> {
  const startS = Math.round(time.wallMs() / 1000) + CLOCK_ERROR_S;
  // The second more lets the inputs of the last beat arrive.
  await new Promise<void>((resolve) => time.after(1000 * (SECONDS + 1), resolve));
  const data = driver.read(patient, EIGHT_LEADS, time.nowMs() / 1000 - SECONDS - 0.5, RATE_HZ, SECONDS * RATE_HZ);
  const lines = range(SECONDS * RATE_HZ).map((row) =>
    [(startS + row / RATE_HZ).toFixed(3), ...data.subarray(8 * row, 8 * row + 8).map(Math.round)].join(),
  );
  return `${[['time', ...EIGHT_LEADS.map((lead) => `${lead} (uV)`)].join(), ...lines].join('\n')}\n`;
}
