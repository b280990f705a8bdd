import { crc32 } from 'node:zlib';

/** Little-endian fields, each as its width in bytes and its value. */
function fields(...pairs: readonly [number, number][]): Buffer {
  const bytes = Buffer.alloc(pairs.reduce((sum, [width]) => sum + width, 0));
  pairs.reduce((at, [width, value]) => bytes.writeUIntLE(value, at, width), 0);
  return bytes;
}

/** A ZIP archive of a few small files with ASCII names, stored without compression. */
export function zip(files: ReadonlyMap<string, Buffer>, modified: Date): Buffer {
  const time = (modified.getUTCHours() << 11) | (modified.getUTCMinutes() << 5) | (modified.getUTCSeconds() >> 1);
  const year = Math.min(127, Math.max(0, modified.getUTCFullYear() - 1980));
  const date = (year << 9) | ((modified.getUTCMonth() + 1) << 5) | modified.getUTCDate();
  const entries: Buffer[] = [];
  const directory: Buffer[] = [];
  let offset = 0;
  for (const [fileName, data] of files) {
    const name = Buffer.from(fileName);
    // The version needed, no flags, no compression, the time, the checksum, both sizes, and no extra field.
    const facts = Buffer.concat([
      fields([2, 10], [2, 0], [2, 0], [2, time], [2, date]),
      fields([4, crc32(data)], [4, data.length], [4, data.length], [2, name.length], [2, 0]),
    ]);
    const entry = Buffer.concat([fields([4, 0x04034b50]), facts, name, data]);
    entries.push(entry);
    directory.push(fields([4, 0x02014b50], [2, 10]), facts, Buffer.alloc(10), fields([4, offset]), name);
    offset += entry.length;
  }
  const listing = Buffer.concat(directory);
  const end = fields(
    [4, 0x06054b50],
    [4, 0],
    [2, files.size],
    [2, files.size],
    [4, listing.length],
    [4, offset],
    [2, 0],
  );
  return Buffer.concat([...entries, listing, end]);
}
