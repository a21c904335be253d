/** Whether the command line or NODE_OPTIONS has this flag. The user's value then stays as it is. */
export function isSetByUser(flag: string): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((each) => each.replaceAll('_', '-').includes(flag));
}
