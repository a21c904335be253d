import type { Advice, Stage } from '../report.ts';
import { Section } from './parts.tsx';

const TITLES: Record<Advice['kind'], string> = {
  groupByKey: 'Many values per key',
  skew: 'Skewed partition',
  recomputed: 'Computed again',
  unsplittable: 'File not split',
  wholeRecords: 'Whole records read',
};

export function AdviceList(props: { advice: Advice[]; stages: Stage[]; onReveal(stageId: number): void }) {
  return (
    <Section title="Advice">
      <ul class="advice">
        {props.advice.map(({ kind, subject, finding, remedy, stageId }) => (
          <li key={kind + subject}>
            <b>{TITLES[kind]}</b>
            <p>
              <code>{subject}</code> {finding} <span class="quiet">{remedy}</span>
            </p>
            {props.stages.some(({ id }) => id === stageId) && (
              <button type="button" class="link" onClick={() => props.onReveal(stageId)}>
                Stage {stageId}
              </button>
            )}
          </li>
        ))}
      </ul>
    </Section>
  );
}
