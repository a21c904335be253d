export { handleTask as default } from '@threadfold/backend-threads';
