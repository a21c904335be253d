import { formatCount } from '@threadfold/monitor';
import type { Stage } from '../report.ts';

const MOST_SHOWN = 50;

export function Failures({ stages }: { stages: Stage[] }) {
  const failures = stages.flatMap((stage) =>
    stage.attempts.filter(({ error }) => error !== undefined).map((attempt) => ({ stageId: stage.id, ...attempt })),
  );
  if (failures.length === 0) return null;
  return (
    <>
      <h3>
        Failed attempts {failures.length > MOST_SHOWN && `(the last ${MOST_SHOWN} of ${formatCount(failures.length)})`}
      </h3>
      <ul class="failures">
        {failures.slice(-MOST_SHOWN).map(({ stageId, partition, attempt, worker, error }) => (
          <li key={`${stageId}/${partition}/${attempt}`}>
            <span class="quiet">
              Stage {stageId}, partition {partition}, attempt {attempt + 1} on {worker}
            </span>
            <pre>{error}</pre>
          </li>
        ))}
      </ul>
    </>
  );
}
