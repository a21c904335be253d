const DAYS_PER_ERA = 146_097;

/** The date of a day counted from 1970, as `year << 9 | month << 5 | day`. Months count from 0. */
export function civilDate(day: number): number {
  // Counted from 1 March of a year far enough back, all numbers are positive and each leap day ends its year.
  const shifted = day + 719_468 + 700 * DAYS_PER_ERA;
  const era = (shifted / DAYS_PER_ERA) | 0;
  const inEra = shifted - era * DAYS_PER_ERA;
  const year = ((inEra - ((inEra / 1460) | 0) + ((inEra / 36_524) | 0) - ((inEra / 146_096) | 0)) / 365) | 0;
  const inYear = inEra - (365 * year + (year >> 2) - ((year / 100) | 0));
  const month = ((5 * inYear + 2) / 153) | 0;
  const date = inYear - (((153 * month + 2) / 5) | 0) + 1;
  const late = month >= 10 ? 1 : 0;
  return (((era - 700) * 400 + year + late) << 9) | ((month + 2 - 12 * late) << 5) | date;
}
