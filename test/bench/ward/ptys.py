"""Opens pseudo-terminals for the devices whose numbers are given, prints their paths, and plays standard input into them."""
import json, os, struct, sys, tty

masters, paths = {}, {}
for number in map(int, sys.argv[1:]):
    masters[number], slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(masters[number], False)
    paths[number] = os.ttyname(slave)
print(json.dumps(paths), flush=True)

while header := sys.stdin.buffer.read(4):
    batch, at = sys.stdin.buffer.read(int.from_bytes(header, "little") - 4), 0
    while at < len(batch):
        number, length = struct.unpack_from("<HH", batch, at)
        at += 4 + length
        try:
            os.write(masters[number], batch[at - length : at])
        except BlockingIOError:
            pass  # A serial port that nobody reads loses bytes too.
