// Classifies the client's errors, and turns them into ours.
import { ThreadfoldError } from '@threadfold/codec';

/** A rejected batch has a reason for each of its records. */
const MOST_REASONS = 8;
/** The client does not mark these as retriable, though they are. */
const RETRIABLE = /^(CONCURRENT_TRANSACTIONS|PLT_KFK_NETWORK|PLT_KFK_TIMEOUT)$/;

type ClientError = Error & {
  apiId?: string;
  serverErrorMessage?: string | null;
  code?: string;
  canRetry?: boolean;
  errors?: ClientError[];
  cause?: ClientError;
};

/** The innermost errors, which say what happened. */
function causesOf(error: unknown): ClientError[] {
  const { errors } = error as ClientError;
  return errors?.length ? errors.flatMap(causesOf) : [error as ClientError];
}

/** The protocol's name for the error that a broker returned, such as `OFFSET_OUT_OF_RANGE`. */
export const refusalOf = (error: unknown) =>
  (error as { refusal?: string }).refusal ?? causesOf(error).find(({ apiId }) => apiId)?.apiId;

export const retriable = (message: string) => Object.assign(new Error(message), { canRetry: true });

export function isRetriable(error: unknown): boolean {
  // The client reports a refused password or certificate as a broken connection.
  return causesOf(error).every(
    ({ canRetry, apiId, code, cause }) =>
      (canRetry || RETRIABLE.test(apiId ?? code ?? '')) &&
      !/AUTHENTICATION|CERT|SELF_SIGNED|VERIFY/.test(String(cause?.code)),
  );
}

/** `what` completes "Kafka could not". The client's error is not kept as the cause, since it refers to the credentials. */
export function kafkaFailure(brokers: string[], what: string, error: unknown): Error {
  const causes = causesOf(error);
  // The client reports the broker's reason for rejecting a record under the id UNKNOWN_SERVER_ERROR.
  const isReason = ({ apiId, serverErrorMessage }: ClientError) =>
    apiId === 'UNKNOWN_SERVER_ERROR' && serverErrorMessage;
  const refusal = causes.find((each) => each.apiId && !isReason(each))?.apiId ?? refusalOf(error);
  const textOf = (each: ClientError) =>
    isReason(each) ||
    [each.apiId, each.message, each.serverErrorMessage, each.cause?.message].filter(Boolean).join(': ');
  const reasons = [...new Set(causes.slice(-MOST_REASONS).map(textOf))];
  const message = `Kafka at ${brokers.join(', ')} could not ${what}: ${reasons.join('; ')}`;
  const fix = 'Check the brokers, tls and sasl; to wait longer for a restart, raise retryFor.';
  const failure = isRetriable(error)
    ? new ThreadfoldError('KAFKA_UNAVAILABLE', `${message} ${fix}`)
    : new ThreadfoldError('KAFKA_REFUSED', message);
  return Object.assign(failure, { refusal });
}
