import { checkOptions } from '../../errors.js';
import { checkDuration, checkRange, DAY, HOUR, MINUTE } from '../checks.js';

/** How long login sessions last, in milliseconds, and how many a user has. */
export interface SessionOptions {
  /** A session ends after this long without a request. Default 12 hours. */
  idleTimeout?: number;
  /** A session ends this long after its login, however busy. Default 7 days. */
  lifetime?: number;
  /** The lifetime with `rememberMe`, which has no idle timeout. Default 30 days. */
  rememberMe?: number | false;
  /** Sessions for each user; a further login replaces the oldest. Default 100. */
  max?: number;
  /** How long the last spent refresh token still works, for a second tab. Default 10 seconds. */
  refreshGrace?: number;
}

export type SessionSettings = Required<SessionOptions>;

const SETTING = 'createAuth sessions';

export function sessionSettings(options: SessionOptions = {}): SessionSettings {
  checkOptions(SETTING, options, ['idleTimeout', 'lifetime', 'rememberMe', 'max', 'refreshGrace']);
  const { idleTimeout = 12 * HOUR, lifetime = 7 * DAY, rememberMe = 30 * DAY } = options;
  const { max = 100, refreshGrace = 10_000 } = options;
  checkDuration(`${SETTING}.idleTimeout`, idleTimeout);
  checkDuration(`${SETTING}.lifetime`, lifetime);
  if (rememberMe !== false) checkDuration(`${SETTING}.rememberMe`, rememberMe);
  checkRange(`${SETTING}.max`, max, 1, 1000);
  checkRange(`${SETTING}.refreshGrace`, refreshGrace, 0, 5 * MINUTE);
  return { idleTimeout, lifetime, rememberMe, max, refreshGrace };
}
