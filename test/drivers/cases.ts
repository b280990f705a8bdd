const port = '/not/opened';
const text = { driver: 'text', rateHz: 500, uvPerCount: 1 };

/** The devices that the conformance suite runs. `stepUv` is the converter's resolution. */
export const CASES = Object.entries({
  text: { stepUv: 1, keys: { ...text, port, channels: ['P1'] } },
  'text with a counter': { stepUv: 1, keys: { ...text, port, channels: ['P1', 'P2'], counter: 65_536 } },
  'text in labelled millivolts': {
    stepUv: 1,
    keys: { ...text, port, channels: ['P1', 'P2'], fields: ['b', 3], counter: 1000, uvPerCount: -1000 },
  },
  'text with millis(), printed unsigned': {
    stepUv: 1,
    keys: { ...text, port, channels: ['P1'], timestamp: 'ms', signedBits: 24 },
  },
  'text over Nordic UART': {
    stepUv: 3,
    keys: {
      ...text,
      ble: 'Patch',
      channels: ['P1'],
      counter: 4096,
      uvPerCount: 2.93,
      zeroCount: 512,
      start: 'GO',
      stop: 'END',
    },
  },
  'polar-h10': { stepUv: 1, keys: { driver: 'polar-h10', ble: 'Polar H10 0000ABCD', channels: ['P1'] } },
  movesense: {
    stepUv: 0.4,
    keys: { driver: 'movesense', ble: 'Movesense 000000000001', channels: ['P1'], invert: true },
  },
  'cyton 12-lead': { stepUv: 0.05, keys: { driver: 'cyton', port, wiring: '12-lead' } },
  'cyton easi on srb1': {
    stepUv: 0.2,
    keys: { driver: 'cyton', port, wiring: 'easi', common: 'srb1', gain: 8, pins: [4, 2, 7] },
  },
  bitalino: { stepUv: 3, keys: { driver: 'bitalino', port, channels: ['P1', 'P2', 'P3'], inputs: ['A4', 'A1', 'A2'] } },
  'bitalino over BLE': { stepUv: 3, keys: { driver: 'bitalino', ble: 'BITalino-00-01', channels: ['P1'] } },
  olimex: { stepUv: 2, keys: { driver: 'olimex', port, channels: ['P1', 'P2'], inputs: [3, 1] } },
  ads1292r: { stepUv: 0.2, keys: { driver: 'protocentral', port, board: 'ads1292r', channels: ['P1'] } },
  'ads1293 easi': { stepUv: 0.3, keys: { driver: 'protocentral', port, board: 'ads1293', wiring: 'easi' } },
  max30003: { stepUv: 0.2, keys: { driver: 'protocentral', port, board: 'max30003', channels: ['P1'] } },
  mqtt: {
    stepUv: 1,
    keys: { driver: 'mqtt', url: 'mqtt://127.0.0.1:1', topic: 'a/b', rateHz: 500, channels: ['P1', 'P2'] },
  },
}).map(([name, rest]) => ({ name, ...(rest as { stepUv: number; keys: Record<string, unknown> }) }));
