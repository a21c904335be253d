import type { ComponentChildren } from 'preact';
import type { Span, Status } from '../report.ts';
import { useChosenInView } from './hooks.ts';

const SIGNS: Record<Status, string> = { running: '●', succeeded: '✓', failed: '✕', stopped: '■' };

export const durationOf = ({ start, end }: Span, now: number) => (end ?? now) - start;

/** A stage or job is named `operator at file:line:column`. */
export function splitName(name: string): { operator: string; site: string } {
  const at = name.indexOf(' at ');
  return at < 0 ? { operator: name, site: '' } : { operator: name.slice(0, at), site: name.slice(at + 4) };
}

/** The file's own name and the line. */
export const shortSite = (site: string) => site.replace(/^.*[\\/]/, '').replace(/(:\d+):\d+$/, '$1');

export function Name({ name }: { name: string }) {
  const { operator, site } = splitName(name);
  return (
    <span title={name}>
      <b>{operator}</b> <code>{shortSite(site)}</code>
    </span>
  );
}

export function Sign({ status }: { status: Status }) {
  return (
    <span class={`sign ${status}`} role="img" aria-label={status} title={status}>
      {SIGNS[status]}
    </span>
  );
}

export function Section(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }) {
  return (
    <section aria-label={props.title}>
      <div class="heading">
        <h2>{props.title}</h2>
        {props.aside}
      </div>
      {props.children}
    </section>
  );
}

export type Figure = [label: string, value: string, note?: string];

export function Figures({ figures }: { figures: Figure[] }) {
  return (
    <dl class="figures">
      {figures.map(([label, value, note]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>
            {value} {note && <small>{note}</small>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** The first column holds names, and the others figures. */
export function Table({
  columns,
  choice,
  children,
}: {
  columns: string[];
  choice?: number;
  children: ComponentChildren;
}) {
  return (
    <div ref={useChosenInView(choice)} class="table">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column} scope="col">
                {column}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

/** A row that is chosen by a click anywhere on it, or through the button in its first cell. */
export function Choice(props: { chosen: boolean; onChoose(): void; cells: string[]; children: ComponentChildren }) {
  return (
    <tr class={props.chosen ? 'choice chosen' : 'choice'} onClick={props.onChoose}>
      <td>
        <button type="button" aria-pressed={props.chosen}>
          {props.children}
        </button>
      </td>
      {props.cells.map((cell, column) => (
        <td key={column}>{cell}</td>
      ))}
    </tr>
  );
}

/** Thousands of rectangles draw quickly as the parts of one path. */
export const rectangle = (x: number, y: number, width: number, height: number) =>
  `M${x.toFixed(1)} ${y.toFixed(1)}h${width.toFixed(1)}v${height.toFixed(1)}h${(-width).toFixed(1)}z`;
