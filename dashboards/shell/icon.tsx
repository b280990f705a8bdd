import type { VNode } from 'preact';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 0 0 0-12.5z';

const PATHS = {
  pulse: 'M1 8.5h3l2-5.5 3.5 10 2-4.5H15',
  check: 'M3 8.5l3.25 3.25L13 4.5',
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.01',
  blocked: `${RING}M3.6 3.6l8.8 8.8`,
  waiting: `${RING}M8 4.75V8l2.25 1.5`,
  ward: 'M2 2.5h5v4.5H2zM9 2.5h5v4.5H9zM2 9h5v4.5H2zM9 9h5v4.5H9z',
  freeze: 'M5.5 3v10M10.5 3v10',
  resume: 'M4.5 2.75v10.5L13 8z',
  calipers: 'M2.5 3v10M13.5 3v10M2.5 8h11',
  print: 'M4.5 6V2h7v4M4.5 11.5H2V6h12v5.5h-2.5M4.5 9.5h7V14h-7z',
  download: 'M8 2v8M4.75 7L8 10.25 11.25 7M2.5 13.5h11',
  earlier: 'M10 3L5 8l5 5',
  later: 'M6 3l5 5-5 5',
  link: 'M6.75 9.25a3 3 0 0 0 4.25 0l2-2A3 3 0 0 0 8.75 3L8 3.75M9.25 6.75a3 3 0 0 0-4.25 0l-2 2A3 3 0 0 0 7.25 13L8 12.25',
  sun: 'M8 5.25a2.75 2.75 0 1 0 0 5.5a2.75 2.75 0 0 0 0-5.5zM8 1v1.5M8 13.5V15M1 8h1.5M13.5 8H15M3 3l1 1M12 12l1 1M3 13l1-1M12 4l1-1',
  moon: 'M13.5 9.75A6 6 0 0 1 6.25 2.5a6 6 0 1 0 7.25 7.25z',
  leave: 'M6.5 2.5h-4v11h4M6.5 8H14M11 5l3 3-3 3',
  sound: 'M2 6h2.5L8 3v10l-3.5-3H2zM10.5 6a3 3 0 0 1 0 4M12.5 4a5.75 5.75 0 0 1 0 8',
  muted: 'M2 6h2.5L8 3v10l-3.5-3H2zM10.75 6.25l3.5 3.5M14.25 6.25l-3.5 3.5',
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
