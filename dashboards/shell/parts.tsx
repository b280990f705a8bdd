import type { ComponentChildren, VNode } from 'preact';
import type { Readings } from '../live/bed.js';
import { RHYTHM_WORDS } from './words.js';

interface PanelProps {
  title: string;
  /** Stands opposite the title. */
  note?: ComponentChildren;
  class?: string;
  children: ComponentChildren;
}

export function Panel({ title, note, class: kind = '', children }: PanelProps): VNode {
  return (
    <section class={`panel ${kind}`}>
      <h2 class="row">
        {title} <small>{note}</small>
      </h2>
      {children}
    </section>
  );
}

/** Folds away what a nurse cannot act on. */
export function ForTechnician({ children }: { children?: string }): VNode | null {
  return children ? (
    <details class="hint">
      <summary>For the technician</summary>
      {children}
    </details>
  ) : null;
}

/** Links to a page's views, by their titles. */
export function Tabs({ label, current, links }: { label: string; current: string; links: [string, string][] }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {links.map(([title, href]) => (
        <a key={title} href={href} aria-current={title === current ? 'page' : undefined}>
          {title}
        </a>
      ))}
    </nav>
  );
}

/** The alerts that are about the rate or the rhythm. */
const OF_THE_RATE = /^(rate-|pause$|no-rhythm$|ventricular-run$)/;

/** The heart rate, in the colour of its most urgent alert, over the rhythm's name. */
export function Rate({ bed }: { bed: Readings }): VNode {
  const { heartRateBpm: bpm, rhythm } = bed.vitals ?? {};
  const alert = bed.vitals && bed.status.alerts.find(({ kind }) => OF_THE_RATE.test(kind));
  return (
    <p class={`rate ${alert ? alert.priority : bpm ? '' : 'unknown'}`}>
      <b>{bpm?.toFixed(0) ?? '– –'}</b> <small>bpm</small>
      {rhythm && <span class="rhythm-name">{RHYTHM_WORDS[rhythm] ?? rhythm}</span>}
    </p>
  );
}

/** Values by their names. One that is false is left out. */
export function Facts({ of }: { of: Record<string, string | number | false> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(of).flatMap(([term, value]) =>
        value === false
          ? []
          : [
              <dt key={term}>{term}</dt>,
              <dd key={`${term}:`}>
                <bdi>{value}</bdi>
              </dd>,
            ],
      )}
    </dl>
  );
}
