import { type HeldFile, notRead, Refusal } from '../in-memory.js';
import { decodeAecg } from './aecg.js';
import { decodeMuse } from './muse.js';
import { decodePhilips } from './philips.js';
import { parseXml, type XmlElement } from './xml-tree.js';

const DIALECTS: Record<string, (root: XmlElement) => HeldFile> = {
  annotatedecg: decodeAecg,
  restingecg: decodeMuse,
  restingecgdata: decodePhilips,
};

const OTHER_DIALECTS = new Map([
  ['cardiologyxml', 'GE CardioSoft XML'],
  ['sapphire', 'GE Sapphire XML'],
  ['ecg', 'Mortara XML or a similar dialect'],
  ['schilleredi', 'Schiller XML'],
]);

/** An ECG in one of the XML dialects, which may lie inside a message's envelope. */
export function decodeXml(bytes: Buffer): HeldFile {
  const document = parseXml(bytes);
  for (const [name, decode] of Object.entries(DIALECTS)) {
    const roots = document.all(name);
    if (roots.length > 1) throw new Refusal(`holds ${roots.length} ECGs. Export one to a file`);
    if (roots.length === 1) return decode(roots[0]);
  }
  const name = document.children[0]?.name.slice(0, 40) ?? '';
  const dialect = OTHER_DIALECTS.get(name) ?? `XML with the root <${name}>`;
  throw notRead(`is ${dialect}`, 'Export it as HL7 aECG, GE MUSE XML, Philips XML, DICOM or SCP-ECG');
}
