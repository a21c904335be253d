import { useMemo } from 'preact/hooks';
import { useCursor, useWidth } from './hooks.ts';
import { rectangle } from './parts.tsx';

const HEIGHT = 84;
const WIDEST_BAR = 56;

interface Props {
  label: string;
  values: number[];
  /** What to say while no bar is being looked at. */
  summary: string;
  describe(index: number): string;
}

/** Where bars outnumber pixels they overlap, so the tallest always shows. */
export function BarChart({ label, values, summary, describe }: Props) {
  const [ref, width] = useWidth();
  const { index, setIndex, keys } = useCursor(values.length);
  const pitch = Math.min(WIDEST_BAR, width / values.length);
  const tallest = useMemo(() => values.reduce((a, b) => Math.max(a, b), 0) || 1, [values]);
  const bar = (n: number) => {
    const height = values[n] > 0 ? Math.max(1, (values[n] / tallest) * (HEIGHT - 2)) : 0;
    return rectangle(n * pitch, HEIGHT - height, Math.max(1, pitch > 4 ? pitch - 2 : pitch), height);
  };
  const bars = useMemo(() => values.map((_, n) => bar(n)).join(''), [values, width]);
  const looked = index !== undefined && index < values.length ? index : undefined;
  return (
    <div ref={ref} class="chart">
      <svg
        width={width}
        height={HEIGHT}
        role="application"
        aria-label={label}
        {...keys}
        onPointerMove={({ clientX, currentTarget }) =>
          setIndex(Math.max(0, Math.floor((clientX - currentTarget.getBoundingClientRect().left) / pitch)))
        }
        onPointerLeave={() => setIndex(undefined)}
      >
        <line x2={width} y1={HEIGHT - 0.5} y2={HEIGHT - 0.5} />
        <path class="marks chosen" d={bars} />
        {looked !== undefined && <path class="looked" d={bar(looked)} />}
      </svg>
      <p class="readout" aria-live={looked === undefined ? 'off' : 'polite'}>
        {looked === undefined ? summary : describe(looked)}
      </p>
    </div>
  );
}
