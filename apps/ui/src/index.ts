export { pageHtml } from './html.ts';
export { type Ending, Recorder } from './recording/recorder.ts';
export type { Report } from './report.ts';
export { LivePage } from './server/live-page.ts';
