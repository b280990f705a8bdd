/** A file in a ZIP archive: under 4 GB, with an ASCII name, stored without compression. */
export interface ZipEntry {
  readonly name: string;
  readonly bytes: number;
  readonly crc: number;
}

/** Little-endian fields, each as its width in bytes and its value. */
function fields(...pairs: readonly [number, number][]): Buffer {
  const bytes = Buffer.alloc(pairs.reduce((sum, [width]) => sum + width, 0));
  pairs.reduce((at, [width, value]) => bytes.writeUIntLE(value, at, width), 0);
  return bytes;
}

/** The version needed, no flags, no compression, the time, the checksum, both sizes, and no extra field. */
function facts({ name, bytes, crc }: ZipEntry, modified: Date): Buffer {
  const time = (modified.getUTCHours() << 11) | (modified.getUTCMinutes() << 5) | (modified.getUTCSeconds() >> 1);
  const year = Math.min(127, Math.max(0, modified.getUTCFullYear() - 1980));
  const date = (year << 9) | ((modified.getUTCMonth() + 1) << 5) | modified.getUTCDate();
  return Buffer.concat([
    fields([2, 10], [2, 0], [2, 0], [2, time], [2, date]),
    fields([4, crc], [4, bytes], [4, bytes], [2, name.length], [2, 0]),
  ]);
}

/** What stands before a file's bytes. */
export function zipHeader(entry: ZipEntry, modified: Date): Buffer {
  return Buffer.concat([fields([4, 0x04034b50]), facts(entry, modified), Buffer.from(entry.name)]);
}

/** What stands after the last file. */
export function zipDirectory(entries: readonly ZipEntry[], modified: Date): Buffer {
  const lines: Buffer[] = [];
  let offset = 0;
  for (const entry of entries) {
    const place = [Buffer.alloc(10), fields([4, offset]), Buffer.from(entry.name)];
    lines.push(fields([4, 0x02014b50], [2, 10]), facts(entry, modified), ...place);
    offset += zipHeader(entry, modified).length + entry.bytes;
  }
  const listing = Buffer.concat(lines);
  const count = entries.length;
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, listing.length], [4, offset], [2, 0]);
  return Buffer.concat([listing, end]);
}
