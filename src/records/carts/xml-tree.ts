import sax from 'sax';
import { damaged, Refusal } from '../in-memory.js';
import { decodeText } from '../text.js';

const MAX_DEPTH = 100;
const MAX_NODES = 200_000;

/** An element, under its name in lower case and without a namespace. Its attributes' names are treated alike. */
export class XmlElement {
  readonly children: XmlElement[] = [];
  content = '';

  constructor(
    readonly name: string,
    readonly attributes: Readonly<Record<string, string | undefined>> = {},
  ) {}

  /** The elements of a name at any depth below this one, but not those inside one another or inside a `except`. */
  all(name: string, except?: string): XmlElement[] {
    return this.children.flatMap((child) => {
      if (child.name === except) return [];
      return child.name === name ? child : child.all(name, except);
    });
  }

  /** The first element at a path such as `patient name`, at any depth. An empty one where there is none. */
  find(path: string): XmlElement {
    return path.split(' ').reduce<XmlElement>((parent, name) => parent.all(name)[0] ?? new XmlElement(''), this);
  }

  child(name: string): XmlElement {
    return this.children.find((child) => child.name === name) ?? new XmlElement('');
  }

  text(path: string): string {
    return this.find(path).content.trim();
  }
}

const plainName = (name: string): string => name.slice(name.indexOf(':') + 1).toLowerCase();

/** Reads a document. No entity is expanded but XML's own five, and no DTD or schema is fetched. */
export function parseXml(bytes: Buffer): XmlElement {
  const parser = sax.parser(true, { strictEntities: true } as sax.SAXOptions);
  const open = [new XmlElement('')];
  let count = 0;
  parser.onerror = ({ message }) => {
    throw damaged(`line ${parser.line + 1} is no valid XML (${message.split('\n')[0].slice(0, 80).toLowerCase()})`);
  };
  parser.ondoctype = (doctype) => {
    if (doctype.includes('<!ENTITY')) throw new Refusal('declares XML entities, which are never expanded. Remove them');
  };
  const countNode = (): void => {
    if (++count <= MAX_NODES && open.length <= MAX_DEPTH) return;
    throw new Refusal(
      `has over ${MAX_NODES} XML elements and attributes, or ${MAX_DEPTH} levels. Export one ECG to a file`,
    );
  };
  parser.onattribute = countNode;
  parser.onopentag = ({ name, attributes }) => {
    countNode();
    const named = Object.entries(attributes).map(([key, value]) => [plainName(key), `${value}`.trim()]);
    const element = new XmlElement(plainName(name), Object.fromEntries(named));
    open[open.length - 1].children.push(element);
    open.push(element);
  };
  parser.onclosetag = () => open.pop();
  parser.ontext = parser.oncdata = (text) => {
    open[open.length - 1].content += text;
  };
  // An editor may convert a file to UTF-8 and leave its declaration, so the declared code page is only a hint.
  const codePage = /^<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  parser.write(decodeText(bytes, codePage).trim()).close();
  return open[0];
}

/** Numbers between spaces. */
export function numbersOf({ content }: XmlElement, what: string): Float64Array {
  const numbers = Float64Array.from(content.match(/[^\s,]+/g) ?? [], Number);
  if (!numbers.every(Number.isFinite)) throw damaged(`${what} holds text that is no number`);
  return numbers;
}

/** `Buffer.from` alone would skip what is no Base64, and so shift all that follows. */
export function base64Of({ content }: XmlElement, what: string): Buffer {
  if (/[^\w\s+/=]|_/.test(content)) throw damaged(`${what} holds text that is no Base64`);
  return Buffer.from(content, 'base64');
}
