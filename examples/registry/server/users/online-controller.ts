import type { Context } from 'koa';
import {
  type Auth,
  Controller,
  DecryptMethod,
  Delete,
  Get,
  PlainResponse,
  RequirePermission,
  type SessionInfo,
  shape,
} from 'koa-field-crypt';
import { type Page, page, PageQuery } from '../../shared/paging.js';
import type { Database } from '../database/tables.js';
import { found } from '../errors.js';
import { param } from '../http/params.js';
import { checkNotAboveCaller } from '../roles/checks.js';
import { findUser } from './queries.js';

const Session = shape({
  id: 'string',
  userId: 'string',
  username: 'string',
  ip: 'string',
  agent: 'string',
  createdAt: 'number',
  lastSeenAt: 'number',
  expiresAt: 'number',
  rememberMe: 'boolean',
});

@Controller('/api/online')
export class OnlineController {
  constructor(
    private readonly db: Database,
    private readonly auth: Auth,
  ) {}

  @Get()
  @RequirePermission('online:view')
  @DecryptMethod(PageQuery)
  @PlainResponse(page(Session))
  async list({ page, size }: PageQuery): Promise<Page<SessionInfo>> {
    const sessions = await this.auth.online();
    return { total: sessions.length, records: sessions.slice((page - 1) * size, page * size) };
  }

  @Delete('/:id')
  @RequirePermission('online:kick')
  async kick(_: unknown, ctx: Context): Promise<void> {
    const sessionId = param(ctx, 'id', /^[\w-]{1,64}$/);
    const { userId } = found((await this.auth.online()).find(({ id }) => id === sessionId));
    checkNotAboveCaller((await findUser(this.db, 'id', String(userId)))?.roles ?? []);
    await this.auth.kick(sessionId);
  }
}
