import { Matches, ValidateIf } from 'class-validator';

/** Usernames and role names. Lower case only, so that all databases agree on what is equal. */
export const NAME = /^[a-z][a-z0-9_-]{1,31}$/;

export const ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** One line that is not blank. Lengths count code points, as `varchar` does. */
export function IsLine(longest: number, shortest = 1): PropertyDecorator {
  return Matches(new RegExp(`^(?=\\s*\\S)[^\\p{Cc}\\p{Cs}]{${shortest},${longest}}$`, 'u'));
}

/** As `@IsOptional`, but null is no way to be absent. */
export function MayBeAbsent(): PropertyDecorator {
  return ValidateIf((_, value) => value !== undefined);
}
