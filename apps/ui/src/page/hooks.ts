import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Report } from '../report.ts';

const POLL_MS = 700;

/** The newest report, for as long as the run goes on. `lost` is set once its server has gone. */
export function useLiveReport(initial: Report): { report: Report; lost: boolean } {
  const [state, setState] = useState({ report: initial, lost: false });
  useEffect(() => {
    if (state.report.status !== 'running') return;
    const timer = setTimeout(async () => {
      if (document.hidden) return setState({ ...state });
      try {
        setState({ report: await (await fetch('report.json')).json(), lost: false });
      } catch {
        setState({ ...state, lost: true });
      }
    }, POLL_MS);
    return () => clearTimeout(timer);
  }, [state]);
  return state;
}

/** The width in pixels of the element that is given the ref. */
export function useWidth() {
  const ref = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = ref.current as HTMLDivElement;
    const observer = new ResizeObserver(() => setWidth(element.clientWidth));
    observer.observe(element);
    setWidth(element.clientWidth);
    return () => observer.disconnect();
  }, []);
  return [ref, width] as const;
}

/** Scrolls the element that is given the ref to its pressed button, whenever `choice` changes. */
export function useChosenInView(choice: unknown) {
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    // scrollIntoView would move the whole page as well.
    const frame = ref.current;
    const button = frame?.querySelector('[aria-pressed="true"]');
    if (!frame || !button) return;
    const [outer, inner] = [frame.getBoundingClientRect(), button.getBoundingClientRect()];
    const across = Math.min(0, inner.left - outer.left) || Math.max(0, inner.right - outer.right);
    const isHidden = inner.top < outer.top || inner.bottom > outer.bottom;
    frame.scrollBy(across, isHidden ? (inner.top + inner.bottom - outer.top - outer.bottom) / 2 : 0);
  }, [choice]);
  return ref;
}

/** Which of a chart's marks is being looked at, and the props that let the arrow keys choose it. */
export function useCursor(count: number) {
  const [index, setIndex] = useState<number>();
  const onKeyDown = (event: KeyboardEvent) => {
    const moves: Record<string, number> = {
      ArrowRight: (index ?? -1) + 1,
      ArrowLeft: (index ?? count) - 1,
      Home: 0,
      End: count - 1,
    };
    if (!Object.hasOwn(moves, event.key)) return;
    event.preventDefault();
    setIndex(Math.max(0, Math.min(count - 1, moves[event.key])));
  };
  return { index, setIndex, keys: { tabindex: 0, onKeyDown } };
}
