export { serveStream as default } from '@threadfold/stream';
