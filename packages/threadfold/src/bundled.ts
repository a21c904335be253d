export const BUNDLED =
  "threadfold has been bundled into the program, but its workers start from files of its own. Keep it outside the bundle: --external:threadfold for esbuild, --external threadfold for ncc, externals: { threadfold: 'commonjs threadfold' } for webpack, or external: ['threadfold'] for Rollup and Vite.";
