const LONG_WHOLE = /^[+-]?0*([1-9]\d{15,})(?:\.0*)?$/;

/**
 * The rule of every format: whether this spells a whole number that a double cannot hold. One that is a double
 * exactly, or is how a double is printed, loses nothing.
 */
export function losesDigits(text: string): boolean {
  const digits = text.length > 15 ? LONG_WHOLE.exec(text)?.[1] : undefined;
  if (digits === undefined) return false;
  const number = Number(digits);
  return !Number.isFinite(number) || (BigInt(number) !== BigInt(digits) && !isPrintedAs(number, digits));
}

/** Whether the number's shortest spelling has just the significant digits of `text`. */
export function isPrintedAs(number: number, text: string): boolean {
  const significant = (spelling: string) => spelling.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return significant(number.toExponential()) === significant(text);
}

export const tooManyDigits = (text: string) => `${text.slice(0, 60)} is too large for a number to hold exactly`;
