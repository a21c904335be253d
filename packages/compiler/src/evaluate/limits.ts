/** The most rounds that are unrolled, and so the longest array whose items each get a variable. */
export const LONGEST_UNROLLED = 32;

/** A symbolic value that is nested deeper is taken to contain itself. */
export const MAX_VALUE_DEPTH = 24;
