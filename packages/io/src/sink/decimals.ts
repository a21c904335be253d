// Turns values into the unscaled integers that a decimal column stores: 12.5 is 1250 in a decimal(12,2).
import { type DecimalType, digitsOf } from './schema.ts';

const DECIMAL_TEXT = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
/** Below this, the product of a double and a power of ten is near enough to the exact one. */
const LARGEST_QUICK = 2 ** 49;

/**
 * For a number of up to 14 digits. NaN if it is longer, or has more decimal places than the scale. Arithmetic leaves
 * noise in the last digits, as in 0.1 + 0.2, so a difference that is far below the last place is rounded away.
 */
export function unscaledNumber(value: number, factor: number): number {
  const scaled = value * factor;
  const [rounded, size] = [Math.round(scaled), Math.abs(scaled)];
  const noise = Math.min(0.01, Math.max(1e-6, size * 1e-12));
  return size < LARGEST_QUICK && Math.abs(scaled - rounded) <= noise ? rounded + 0 : NaN;
}

/** For a number, a BigInt or the text of a number. Undefined if the type cannot hold it. */
export function unscaledOf(value: unknown, type: DecimalType): bigint | undefined {
  const { precision, scale } = digitsOf(type);
  const quick = typeof value === 'number' ? unscaledNumber(value, 10 ** scale) : NaN;
  if (!Number.isNaN(quick)) return Math.abs(quick) < 10 ** precision ? BigInt(quick) : undefined;
  if (!['number', 'bigint', 'string'].includes(typeof value)) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL_TEXT.exec(String(value)) ?? [];
  if (!whole && !fraction) return undefined;
  const shift = scale - fraction.length + Number(exponent);
  const all = whole + fraction;
  if (shift < 0 && /[1-9]/.test(all.slice(shift))) return undefined;
  const digits = (shift < 0 ? all.slice(0, shift) : all + '0'.repeat(shift)).replace(/^0+/, '');
  return digits.length <= precision ? BigInt(`${sign === '-' ? '-' : ''}0${digits}`) : undefined;
}

/** The exact text of an unscaled integer. */
export function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}
