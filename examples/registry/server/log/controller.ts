import type { Context } from 'koa';
import {
  type AuditReport,
  Controller,
  DecryptMethod,
  EncryptMethod,
  Get,
  hasPermission,
  PlainResponse,
  RequirePermission,
} from 'koa-field-crypt';
import { LogEntry, LogQuery, Verification } from '../../shared/log.js';
import { type Page, page } from '../../shared/paging.js';
import type { Database } from '../database/tables.js';
import { listEntries } from './entries.js';
import type { Trail } from './trail.js';

@Controller('/api/log')
@RequirePermission('log:view')
export class LogController {
  constructor(
    private readonly db: Database,
    private readonly trail: Trail,
  ) {}

  @Get()
  @DecryptMethod(LogQuery)
  @EncryptMethod(page(LogEntry))
  async list(query: LogQuery, ctx: Context): Promise<Page<LogEntry>> {
    // What is stored stays readable while the trail takes nothing new.
    await this.trail.audit.flush().catch(() => {});
    return listEntries(this.db, query, hasPermission(ctx.state.user, 'resident:view'));
  }

  @Get('/verification')
  @PlainResponse(Verification)
  verify(): Promise<AuditReport> {
    return this.trail.verify();
  }
}
