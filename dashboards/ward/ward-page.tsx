import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import type { Ward } from '../live/ward.js';
import { Button } from '../shell/controls.js';
import { Guard } from '../shell/guard.js';
import { type Size, useSize, useWard } from '../shell/hooks.js';
import { Setting } from '../shell/select.js';
import { bedCount } from '../shell/words.js';
import { Tile } from './tile.js';

const GAP_PX = 8;
/** The smallest tile that can be read. Beds that do not fit at this size are scrolled to. */
const LEAST: Size = { width: 216, height: 104 };
const TALLEST_PX = 320;
const BEST_ASPECT = 2.6;

/** The columns and row height at which all tiles are largest and still on screen. */
function fit(count: number, { width, height }: Size): { columns: number; heightPx: number } {
  const mostColumns = Math.max(1, Math.floor((width + GAP_PX) / (LEAST.width + GAP_PX)));
  let best = { columns: mostColumns, heightPx: LEAST.height, size: 0 };
  for (let columns = 1; columns <= Math.min(count, mostColumns); columns++) {
    const heightPx = Math.floor((height + GAP_PX) / Math.ceil(count / columns)) - GAP_PX;
    const widthPx = width / columns;
    const size = Math.min(heightPx, TALLEST_PX, widthPx / BEST_ASPECT);
    if (heightPx >= LEAST.height && size > best.size) {
      best = {
        columns,
        heightPx: Math.max(LEAST.height, Math.min(heightPx, TALLEST_PX, Math.floor(widthPx / 1.7))),
        size,
      };
    }
  }
  return best;
}

const needsAttention = (bed: Bed): boolean =>
  bed.lapse() !== undefined ||
  bed.alerts.length > 0 ||
  (!bed.status.standby && ['no-signal', 'needs-reference', 'degraded'].includes(bed.status.state));

function whyEmpty({ beds, link, brokerProblem }: Ward): string {
  if (beds.length > 0) return 'No bed matches.';
  if (link.state !== 'open') return 'Connecting…';
  return brokerProblem ? 'There may be beds that this station cannot see.' : 'No gateway has reported a bed yet.';
}

export function WardPage(): VNode {
  const ward = useWard();
  const [search, setSearch] = useState('');
  const [onlyAttention, setOnlyAttention] = useState(false);
  const room = useRef<HTMLDivElement>(null);
  const wanted = search.trim().toLowerCase();
  const beds = ward.beds.filter(
    (bed) =>
      `${bed.key} ${bed.name} ${bed.status.subject ?? ''}`.toLowerCase().includes(wanted) &&
      (!onlyAttention || needsAttention(bed)),
  );
  const { columns, heightPx } = fit(beds.length, useSize(room));
  const total = ward.beds.length;

  return (
    <div class="ward stack">
      <div class="toolbar">
        <h1>Ward</h1>
        <span class="muted count grow">
          {beds.length < total && `${beds.length} of `}
          {total === 0 && ward.brokerProblem ? 'Beds unknown' : bedCount(total)}
        </span>
        <input
          type="search"
          aria-label="Find a bed"
          placeholder="Find a bed"
          onInput={({ currentTarget }) => setSearch(currentTarget.value)}
        />
        <Button
          icon={onlyAttention ? 'check' : 'warning'}
          aria-pressed={onlyAttention}
          onClick={() => setOnlyAttention(!onlyAttention)}
        >
          Needs attention ({ward.beds.filter(needsAttention).length})
        </Button>
        <Setting name="rhythm" />
      </div>
      <div ref={room} class="room">
        <ul
          class="tiles"
          style={{
            gridTemplateColumns: `repeat(${columns}, minmax(0, 1fr))`,
            gridAutoRows: `${heightPx}px`,
            gap: `${GAP_PX}px`,
          }}
        >
          {beds.map((bed) => (
            <Guard key={bed.key} fallback={<li class="panel">{bed.key} cannot be read</li>}>
              <Tile bed={bed} showsGateway={ward.hasSeveralGateways} />
            </Guard>
          ))}
        </ul>
        {beds.length === 0 && <p class="empty">{whyEmpty(ward)}</p>}
      </div>
    </div>
  );
}
