/** A stop has 3 s. Whatever still holds the process after this long is abandoned. */
const STOP_DEADLINE_MS = 2800;

/** Settles at Ctrl-C or SIGTERM. Call it before starting, so that an early signal is not lost. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    // npm passes Ctrl-C on, so a second signal is no reason to skip the clean stop.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve());
  });
}

export async function stopAndExit(stop: () => Promise<void>): Promise<never> {
  setTimeout(() => process.exit(1), STOP_DEADLINE_MS);
  await stop();
  process.exit(0);
}

/** Where to look, with a line to paste. */
export function printAddresses(
  { dashboardUrl, mqttUrl }: { dashboardUrl: string; mqttUrl: string },
  name: string,
): void {
  const { hostname, port, protocol } = new URL(mqttUrl);
  const broker = `-h ${hostname.replace(/[[\]]/g, '')} -p ${port || (protocol === 'mqtts:' ? 8883 : 1883)}`;
  console.log(`leadgate is running. It is not a certified medical device.

  Dashboard  ${dashboardUrl}
  MQTT       ${mqttUrl}

  mosquitto_sub ${broker} -t 'leadgate/${name}/patients/+/ecg'
`);
}
