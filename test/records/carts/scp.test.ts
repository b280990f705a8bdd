import { expect, test } from 'vitest';
import { openBytes } from '../../../src/records/open.js';
import { fuzzFile } from '../../support/fuzz.js';
import { describeWith } from '../../support/needs.js';
import { load, readWithBiosig, saved } from '../../support/records.js';

const ROWS = 400;
const BEAT = Array.from({ length: 50 }, (_, i) => Math.round(900 * Math.exp(-(((i - 20) / 3) ** 2))));
const FIDUCIALS = [100, 300];
const lead = (sign) =>
  Array.from(
    { length: ROWS },
    (_, i) => ((i * 7) % 11) - 5 + sign * FIDUCIALS.reduce((sum, at) => sum + (BEAT[i - at + 21] ?? 0), 0),
  );
const LEADS = [lead(1), lead(-1)];
const IN_UV = { V1: LEADS[0].map((count) => 2.5 * count), I: LEADS[1].map((count) => 2.5 * count) };

const u16 = (...values) => Buffer.from(Uint16Array.from(values).buffer);
const u32 = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const join = (...parts) =>
  Buffer.concat(parts.flat().map((part) => (typeof part === 'number' ? Buffer.of(part) : Buffer.from(part))));
const bits = (value, count) => (value & (2 ** count - 1)).toString(2).padStart(count, '0');
const packed = (text) =>
  Buffer.from(
    text
      .padEnd(16 * Math.ceil(text.length / 16 + 1), '0')
      .match(/.{8}/g)
      .map((byte) => Number.parseInt(byte, 2)),
  );

function crc(bytes) {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) sum = ((sum << 1) ^ (sum & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return sum;
}
const sealed = (bytes) => join(u16(crc(bytes)), bytes);

const code = (prefix, valueBits, mode, base) =>
  join(
    prefix.length,
    prefix.length + valueBits,
    mode,
    u16(base),
    u32(Number.parseInt([...prefix].reverse().join(''), 2)),
  );

const CODINGS = {
  none: { encode: (values) => u16(...values) },
  default: {
    tables: u16(19_999),
    encode(values) {
      const small = (value) => (value === 0 ? '0' : `${'1'.repeat(Math.abs(value))}0${+(value < 0)}`);
      const large = (value) => (Math.abs(value) < 128 ? `1111111110${bits(value, 8)}` : `1111111111${bits(value, 16)}`);
      return packed(values.map((value) => (Math.abs(value) <= 8 ? small(value) : large(value))).join(''));
    },
  },
  // The first table has zero, 7-bit values and a switch. The second has 12-bit values and the switch back.
  own: {
    tables: join(
      u16(2, 3),
      code('0', 0, 1, 0),
      code('10', 7, 1, 0),
      code('11', 0, 0, 2),
      u16(2),
      code('0', 12, 1, 0),
      code('1', 0, 0, 1),
    ),
    encode: (values) =>
      packed(
        values
          .map((value) => (value === 0 ? '0' : Math.abs(value) < 64 ? `10${bits(value, 7)}` : `110${bits(value, 12)}1`))
          .join(''),
      ),
  },
};

function scp({ coding = 'default', order = 2, subtracts = false, bimodal = 0, tags = [], rows = ROWS } = {}) {
  const { tables, encode } = CODINGS[coding];
  const differences = (values) =>
    values.map((value, i) =>
      i < order || order === 0 ? value : value - order * values[i - 1] + (order === 2 ? values[i - 2] : 0),
    );
  const data = (leads, flag) => {
    const encoded = leads.map((values) => encode(differences(values)));
    return join(u16(2500, 2000), order, flag, u16(...encoded.map(({ length }) => length)), encoded);
  };
  const tag = ([id, value]) => join(id, u16(value.length), value);
  const bodies = {
    1: join([[2, 'A-7\0'], [25, join(u16(2026), 3, 4)], [26, join(20, 59, 13)], ...tags, [255, '']].map(tag)),
    2: tables,
    3: join(2, 0x14 + subtracts, u32(1, rows), 3, u32(1, rows), 1),
    4:
      subtracts &&
      join(
        u16(100, 21, 2),
        FIDUCIALS.map((at) => join(u16(0), u32(at - 20, at, at + 29))),
        FIDUCIALS.map((at) => u32(at - 10, at + 10)),
      ),
    5: subtracts && data([BEAT, BEAT.map((value) => -value)], 0),
    6: data(subtracts ? [lead(0), lead(0)] : LEADS, bimodal),
  };
  const section = (id, body) =>
    sealed(
      join(
        u16(id),
        u32(16 + body.length + (body.length % 2)),
        20,
        20,
        id ? Buffer.alloc(6) : 'SCPECG',
        body,
        Buffer.alloc(body.length % 2),
      ),
    );
  const sections = Array.from({ length: 11 }, (_, i) =>
    bodies[i + 1] ? section(i + 1, bodies[i + 1]) : Buffer.alloc(0),
  );
  const pointers = sections.map(({ length }, i) =>
    join(u16(i + 1), u32(length, length && 143 + join(sections.slice(0, i)).length)),
  );
  const all = join(section(0, join(u16(0), u32(136, 7), pointers)), sections);
  return sealed(join(u32(6 + all.length), all));
}

const VARIANTS = [
  { coding: 'none', order: 0 },
  { coding: 'none', order: 1 },
  { coding: 'default', order: 0 },
  { coding: 'default', order: 1 },
  { coding: 'default', order: 2 },
  { coding: 'own', order: 1 },
  { subtracts: true },
];

test.each(VARIANTS)('%j gives the same samples', async (variant) => {
  expect((await load(saved('ecg.scp', scp(variant)))).columns).toEqual(IN_UV);
});

describeWith(['biosig'], 'the files of this test', () => {
  // BioSig 2.5 neither switches tables nor adds the reference beat, and may hang on such a file.
  test.each(VARIANTS.slice(0, 5))('%j is read alike by BioSig', (variant) => {
    const [first] = Object.values(readWithBiosig(saved('ecg.scp', scp(variant))));
    const uvPerUnit = Math.max(...IN_UV.V1) / Math.max(...first);
    expect(first.map((value) => value * uvPerUnit)).toEqual(IN_UV.V1.map((value) => expect.closeTo(value, 1)));
  });
});

test('the zone, the filters and leads derived from other electrodes are read', async () => {
  const tags = [
    [34, u16(-300, 0)],
    [27, u16(5)],
    [28, u16(150)],
    [29, join(2)],
    [33, join(6, 0)],
  ];
  const record = await openBytes(scp({ tags }));
  expect(record.startMs).toBe(Date.parse('2026-03-04T20:59:13-05:00'));
  expect(record.acquisition).toEqual({ patientId: 'A-7', highPassHz: 0.05, lowPassHz: 150, notchHz: 50 });
  expect(record.describe('V1').role).toBe('derived');
});

test.each([
  ['bimodal compression', scp({ bimodal: 1 }), /bimodal compression, which leadgate does not read/],
  ['a changed bit', scp().map((byte, i) => (i === 400 ? byte ^ 1 : byte)), /section 6 fails its checksum/],
  ['no end', scp().subarray(0, 400), /section 6 is cut short/],
  ['fewer samples than it claims', scp({ rows: 5000 }), /claims 5000 samples/],
  ['a length of years', scp({ rows: 2 ** 32 - 1 }), /impossible length/],
])('a file with %s is refused by name', async (_, bytes, message) => {
  await expect(openBytes(bytes)).rejects.toThrow(message);
});

test.each([{ coding: 'own', order: 1 }, { subtracts: true }])(
  'no damage to %j gives anything but samples or a refusal',
  (variant) => {
    const file = scp(variant);
    const starts = Array.from({ length: 7 }, (_, id) => file.readUInt32LE(28 + 10 * id) - 1).filter((at) => at > 0);
    const repair = (bytes) => {
      for (const at of starts) bytes.writeUInt16LE(0, at);
      return bytes;
    };
    return fuzzFile(file, { repair });
  },
);
