import { callSite, capture, revive } from '@threadfold/closure';

export const captured = (value) => capture(value, { operator: 'map', site: callSite() });

/** What a worker gets. The clone proves that nothing but plain data crosses. */
export const sent = (value, handles = () => undefined) => revive(structuredClone(captured(value)), handles);

export function refusal(value) {
  try {
    captured(value);
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
  return 'it was captured';
}
