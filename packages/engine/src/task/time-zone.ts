let followed: string | undefined;

/** A thread keeps the zone that it first used until it assigns `TZ` itself, even if it shares that variable. */
export function followTimeZone(zone: string | undefined): void {
  if (zone === followed) return;
  followed = zone;
  if (zone === undefined) delete process.env.TZ;
  else process.env.TZ = zone;
}
