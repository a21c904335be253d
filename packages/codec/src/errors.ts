/** The base of every error that threadfold raises. `code` is stable across releases; messages are not. */
export class ThreadfoldError extends Error {
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'ThreadfoldError';
    this.code = code;
  }
}
