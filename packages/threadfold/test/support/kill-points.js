/**
 * A `before.mjs` for `programIn`. The program kills itself just before its call number `given.nth` of a function that
 * renames, links or removes a file, so a loop over `nth` stops a commit at each of its steps.
 */
export const KILLED_AT_NTH_CHANGE = `
  import fs from 'node:fs';
  const { nth } = JSON.parse(process.argv[2]);
  let calls = 0;
  for (const name of ['renameSync', 'linkSync', 'rmSync']) {
    const original = fs[name];
    fs[name] = (...args) => {
      if (++calls === nth) process.kill(process.pid, 'SIGKILL');
      return original(...args);
    };
  }`;
