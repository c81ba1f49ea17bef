import type { Auth } from '../../auth/auth.js';
import { EVENT_NAMES } from '../../auth/events.js';
import { currentRequest } from '../../auth/requests/current-user.js';
import { asciiJson, columnText } from '../format.js';
import type { Appender } from '../queue/appender.js';
import { NOBODY } from '../queue/chain.js';
import { actorOf, addressText, userText } from './actor.js';

/** Not `username` or `agent`, which the caller types. */
const KEPT = ['sessionId', 'provider', 'factor', 'step', 'reason', 'until', 'by'];
const WITHOUT_PROOF = ['failure', 'lockout'];

export function watchAuth(auth: Pick<Auth, 'on'>, appender: Appender): void {
  for (const name of EVENT_NAMES) {
    auth.on(name, (event) => {
      const ctx = currentRequest.getStore();
      const caller = ctx ? actorOf(ctx) : NOBODY;
      const [realm, userId] = [columnText(event.realm), userText(event.userId)];
      // Such as the administrator who kicks a user.
      const isOther =
        caller.userId !== null && (caller.userId !== userId || caller.realm !== realm);
      const by = isOther ? caller.userId : undefined;
      appender.post(WITHOUT_PROOF.includes(name) ? 'anonymous' : 'known', {
        time: event.time,
        actor: { ...caller, realm, userId, ip: addressText(event.ip) },
        action: `auth.${name}`,
        detail: asciiJson(JSON.stringify({ by, ...event }, KEPT)),
      });
    });
  }
}
