export { sparkDefaults } from './launch/defaults.ts';
export { coresOf } from './settings.ts';
export { SparkBackend } from './spark-backend.ts';
