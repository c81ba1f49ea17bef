import { Matches, ValidateIf } from 'class-validator';

/** Usernames and role names. Lower case only, so that all databases agree on what is equal. */
export const NAME = /^[a-z][a-z0-9_-]{1,31}$/;

export const ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** A character that shows by itself. The last three are blanks that Unicode counts as symbols. */
export const VISIBLE =
  /[^\s\p{Cc}\p{Cf}\p{M}\p{Default_Ignorable_Code_Point}\u2800\ufffc\u{1d159}]/u;

/** One line that shows something. Lengths count code points, as `varchar` does. */
export function IsLine(longest: number, shortest = 1): PropertyDecorator {
  const line = `[^\\p{Cc}\\p{Cs}]{${shortest},${longest}}`;
  return Matches(new RegExp(`^(?=${line}$)[^]*${VISIBLE.source}`, 'u'));
}

/** As `@IsOptional`, but null is no way to be absent. */
export function MayBeAbsent(): PropertyDecorator {
  return ValidateIf((_, value) => value !== undefined);
}
