import type { Context } from 'koa';
import {
  type Auth,
  Controller,
  DecryptMethod,
  Delete,
  FieldCryptError,
  Get,
  RequirePermission,
  type SessionInfo,
} from 'koa-field-crypt';
import { type Page, PageQuery } from '../../shared/paging.js';
import { param } from '../http/params.js';

@Controller('/api/online')
export class OnlineController {
  constructor(private readonly auth: Auth) {}

  @Get()
  @RequirePermission('online:view')
  @DecryptMethod(PageQuery)
  async list({ page, size }: PageQuery): Promise<Page<SessionInfo>> {
    const sessions = await this.auth.online();
    return { total: sessions.length, records: sessions.slice((page - 1) * size, page * size) };
  }

  @Delete('/:id')
  @RequirePermission('online:kick')
  async kick(_: unknown, ctx: Context): Promise<void> {
    const wasLive = await this.auth.kick(param(ctx, 'id', /^[\w-]{1,64}$/));
    if (!wasLive) throw new FieldCryptError('NOT_FOUND');
  }
}
