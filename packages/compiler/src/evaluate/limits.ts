/** The most rounds that are unrolled, and so the longest array whose items each get a variable. */
export const LONGEST_UNROLLED = 32;
