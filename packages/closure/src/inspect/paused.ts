import type { Debugger } from 'node:inspector';
import type { AnyFunction } from '../values.ts';
import { evaluateWith, inspectorSession, type Location, liveInFrame, post, releasing, remoteOf } from './inspector.ts';
import { withDebugger } from './scripts.ts';

/** A place in a script, and the variables that can be seen from there, innermost first. */
export interface Viewpoint {
  location: Location;
  scopes: Record<string, unknown>[];
}

const PATIENCE_MS = 60_000;
/** An argument that any parameter list accepts, without reaching a default value. */
const anything: object = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.iterator ? () => new Array(64).fill(anything).values() : anything),
});
let canStopCalls: boolean | undefined;

function whenPaused(onPause: (frames: Debugger.CallFrame[]) => void, cause: () => void): void {
  const listener = ({ params }: { params: Debugger.PausedEventDataType }) => onPause(params.callFrames);
  const session = inspectorSession().on('Debugger.paused', listener);
  try {
    releasing(() => withDebugger(cause));
  } finally {
    session.off('Debugger.paused', listener);
  }
}

/** The variables of the functions that are running, for those whose script is wanted. */
export function runningFrames(isWanted: (scriptId: string) => boolean): Viewpoint[] {
  let found: Viewpoint[] = [];
  const onPause = (frames: Debugger.CallFrame[]) => {
    found = frames
      .filter(({ location }) => isWanted(location.scriptId))
      .map(({ location, scopeChain }) => ({
        location: location as Location,
        scopes: scopeChain.slice(0, -1).map(({ object }) => liveInFrame(object)),
      }));
    post('Debugger.resume');
  };
  whenPaused(onPause, () => post('Runtime.evaluate', { expression: 'debugger' }));
  return found;
}

/**
 * The value of an expression inside a function, which is the only exact way to an arrow's `this` or a private member.
 * The function is called, stopped at a breakpoint before its first statement, and ended there.
 */
export function valueInside(fn: AnyFunction, self: unknown, expression: string): { value: unknown } | undefined {
  if (canStopCalls === undefined) {
    // Were the breakpoint ignored, the user's function would run. So one of our own goes first.
    canStopCalls = true;
    const found = peek(() => (canStopCalls = false), undefined, '1');
    canStopCalls &&= found?.value === 1;
  }
  return canStopCalls ? peek(fn, self, expression) : undefined;
}

function peek(fn: AnyFunction, self: unknown, expression: string): { value: unknown } | undefined {
  let found: { value: unknown } | undefined;
  const onPause = ([{ callFrameId }]: Debugger.CallFrame[]) => {
    try {
      const { result, exceptionDetails } = post<Debugger.EvaluateOnCallFrameReturnType>(
        'Debugger.evaluateOnCallFrame',
        { callFrameId, expression, silent: true },
      );
      if (!exceptionDetails) found = { value: liveInFrame(result) };
    } finally {
      post('Debugger.resume', { terminateOnResume: true });
    }
  };
  whenPaused(onPause, () => {
    const { objectId } = remoteOf(fn);
    const breakpoint = post<object>('Debugger.setBreakpointOnFunctionCall', { objectId });
    try {
      // Only an evaluation that has a timeout keeps a termination from spreading to its caller.
      evaluateWith(() => Reflect.apply(fn, self, new Array(16).fill(anything)), '$()', { timeout: PATIENCE_MS });
    } catch {
      // "Execution was terminated", as it was meant to be.
    } finally {
      post('Debugger.removeBreakpoint', breakpoint);
    }
  });
  return found;
}
