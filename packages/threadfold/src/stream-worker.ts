import { serveStream } from '@threadfold/stream';

export default (port: object) => serveStream(port, {});
