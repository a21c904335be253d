// Keeps the driver's log of package settings. At each action it finds the settings that have run, and appends an entry
// for each new one. The log only grows, so a worker can tell which entries it has yet to apply.

import { byExecution, repeaterOf } from '../analysis/order.ts';
import { Progress } from '../analysis/progress.ts';
import { usedPackages } from '../capture/capture.ts';
import { pathOf } from '../inspect/call-site.ts';
import { keepingDebugger, type Script } from '../inspect/scripts.ts';
import { isShipped } from '../inspect/shipped.ts';
import { listNewScripts, loadedFiles, usersScripts } from '../inspect/users-scripts.ts';
import { rebuiltConstants } from '../replay/rebuild.ts';
import type { Node } from '../source/syntax.ts';
import { wordingOf } from '../warnings.ts';
import { conflictOf, type Execution, entryFor, type PackageSetting } from './entries.ts';
import { type Setting, settingsFor } from './find-settings.ts';

const log: PackageSetting[] = [];
const latest = new Map<string, PackageSetting>();
/** For each setting, the statements and calls that were running when it was logged. */
const handled = new Map<Node, Set<Node>>();
const settingsByPackage = new Map<string, Setting[]>();
let scriptsKnown: Script[] = [];

function keyOf({ setting: { kind, target }, program, node, hasRun }: Execution): string {
  const place = `${program.id} ${node.start} ${node.end}`;
  return kind === 'load' ? target.file : hasRun ? place : `${place} ${target.file} ${target.path}`;
}

/** Called as an action starts: what the program has done by now to the packages that any of its functions use. */
export function packageSettings(): readonly PackageSetting[] {
  if (usedPackages.size > 0) keepingDebugger(updateLog);
  return [...log];
}

function updateLog(): void {
  const progress = new Progress();
  const running = progress.frames.map((frame) => pathOf(frame.getScriptNameOrSourceURL() ?? ''));
  if (listNewScripts(running, scriptsKnown)) settingsByPackage.clear();
  scriptsKnown = usersScripts();
  const byKey = new Map<string, Execution>();
  for (const used of [...usedPackages.values()]) {
    const settings = settingsByPackage.get(used.root) ?? settingsFor(used);
    settingsByPackage.set(used.root, settings);
    for (const execution of settings.flatMap((setting) => executionsOf(setting, progress))) {
      const other = byKey.get(keyOf(execution));
      const roots = [...(other?.roots ?? []), used.root];
      byKey.set(keyOf(execution), { ...(other?.setting.isLikely ? other : execution), roots });
    }
  }
  const executions = [...byKey.values()].sort(byExecution);
  const context = { executions, settings: [...settingsByPackage.values()].flat(), progress };
  append(
    executions,
    executions.map((it) => entryFor(it, latest.get(keyOf(it)), context)),
  );

  for (const replay of rebuiltConstants.values()) {
    const reason = conflictOf(replay, executions);
    const problem = reason && replay.warning && wordingOf(replay.warning, reason);
    const roots = new Set(replay.packageReads.map(({ root }) => root));
    if (problem && !log.some((entry) => entry.problem === problem)) log.push({ roots, problem });
  }
}

function executionsOf(setting: Setting, progress: Progress): Execution[] {
  const { kind, program, node, cause, isLikely } = setting;
  const itself = { setting, roots: [], program, node, hasRun: false };
  if (kind === 'load') return loadedFiles().has(setting.target.file) ? [itself] : [];
  if (kind === 'assignment' || !isLikely) {
    const status = progress.statusOf(setting);
    if (isShipped(program, node) || status.kind === 'later') return [];
    const isAlone =
      status.kind === 'ran' && [node, ...program.ancestorsOf(node).slice(0, 2)].includes(status.statement);
    return kind === 'assignment' ? [itself] : isAlone ? [{ ...itself, node: status.statement, hasRun: true }] : [];
  }
  handled.set(cause.node, handled.get(cause.node) ?? new Set());
  const { ran, isUnsure } = progress.historyOf(cause, handled.get(cause.node));
  if (kind === 'escape') return ran.length > 0 || isUnsure ? [itself] : [];
  return [...ran.map((statement) => ({ ...itself, ...statement, hasRun: true })), ...(isUnsure ? [itself] : [])];
}

/** Workers must end with each package's settings in the driver's order, so an entry that is out of order is added again. */
function append(executions: Execution[], entries: PackageSetting[]): void {
  const reached = new Map<string, number>();
  for (const [n, execution] of executions.entries()) {
    const [{ owner, kind }, entry] = [execution.setting, entries[n]];
    latest.set(keyOf(execution), entry);
    for (const root of execution.roots) entry.roots.add(root);
    const at = log.lastIndexOf(entry);
    // A function that has been called again overrides what other functions have set in between.
    const intervenes = (other: PackageSetting) => other.roots.has(execution.roots[0]) && !entries.includes(other);
    const isOverridden = kind === 'call' && log.slice(at).some(intervenes) && repeaterOf(execution);
    if (at < 0 || (entry.repeat && (at < (reached.get(owner.root) ?? 0) || isOverridden))) log.push(entry);
    if (kind === 'call' && entry.repeat) reached.set(owner.root, log.lastIndexOf(entry));
  }
}
