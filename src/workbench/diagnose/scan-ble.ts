import { GATT as BITALINO } from '../../../drivers/bitalino/handshake.js';
import type { Waiter } from '../../../drivers/deadline.js';
import { NORDIC_UART } from '../../../drivers/text/options.js';
import { shortUuid } from '../../../drivers/transports/noble.js';
import { type Advertiser, scanFor } from '../../../drivers/transports/scan.js';
import { type Finding, SET_ME } from './finding.js';

/** The UUIDs of the ESP32's example sketch, which many home-made patches keep. */
const ESP32_EXAMPLE = {
  service: '4fafc201-1fb5-459e-8fcc-c5c9c331914b',
  notify: 'beb5483e-36e1-4688-b7f5-ea07361b26a8',
};

/** Lists the BLE devices in reach, the nearest first. It connects to none. */
export async function scanBle(seconds: number, waiter: Waiter): Promise<Finding[]> {
  const heard = new Map<string, Advertiser>();
  await scanFor(waiter, 1000 * seconds, (advertiser) => {
    if (advertiser.rssi !== 0) heard.set(advertiser.id, advertiser);
    return false;
  });
  return [...heard.values()].sort((a, b) => b.rssi - a.rssi).map(recognise);
}

function recognise({ address: ble, name, services, rssi }: Advertiser): Finding {
  const note = `${name || 'No name'} at ${ble}, ${rssi} dBm`;
  const offers = (service: string): boolean => services.includes(shortUuid(service));
  const patch = (device: Finding['device']): Finding => ({ note, device, unnamed: 1 });
  const text = { driver: 'text', ble, rateHz: SET_ME, uvPerCount: SET_ME };
  if (name.startsWith('Polar H10 ')) return patch({ driver: 'polar-h10', ble: name });
  if (name.startsWith('Movesense ')) return patch({ driver: 'movesense', ble: name });
  if (/^BITalino/i.test(name) || offers(BITALINO.service)) return patch({ driver: 'bitalino', ble, inputs: ['A2'] });
  if (offers(NORDIC_UART.service)) return patch(text);
  if (offers(ESP32_EXAMPLE.service)) return patch({ ...text, gatt: ESP32_EXAMPLE });
  return { note: `${note}: not recognised` };
}
