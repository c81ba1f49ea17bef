const ISO_DATE =
  /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:T([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(?:Z|([+-](?:[01]\d|2[0-3]))(?::?([0-5]\d))?))?$/;

export const DATE_FORMS =
  'ISO 8601 with a zone, as in 2024-05-06T07:08:09Z, or a day alone, as in 2024-05-06';

/** Stricter than `new Date`, which guesses at most texts and reads some in the local time zone. */
export function parseDate(text: string): Date | undefined {
  const parts = ISO_DATE.exec(text);
  if (!parts) return undefined;
  const [, day, dayOfMonth, hours = '00', minutes = '00', seconds = '00', fraction = ''] = parts;
  // V8 takes 30 February for a day in March.
  if (new Date(day!).getUTCDate() !== Number(dayOfMonth)) return undefined;
  const zone = `${parts[7] ?? '+00'}:${parts[8] ?? '00'}`;
  const milliseconds = fraction.padEnd(3, '0').slice(0, 3);
  const date = new Date(`${day}T${hours}:${minutes}:${seconds}.${milliseconds}${zone}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** Databases and their drivers put a space before the time, and some before the zone. */
export function parseDriverDate(text: string): Date | undefined {
  return parseDate(text.replace(/^(.{10}) ([\d:.]+) ?(?=[Z+-])/, '$1T$2'));
}
