import { Controller, DecryptMethod, Get, RequirePermission } from 'koa-field-crypt';
import { type LogEntry, LogQuery } from '../../shared/log.js';
import type { Page } from '../../shared/paging.js';
import type { AccessLog } from './access-log.js';

@Controller('/api/log')
export class LogController {
  constructor(private readonly log: AccessLog) {}

  @Get()
  @RequirePermission('log:view')
  @DecryptMethod(LogQuery)
  list(query: LogQuery): Promise<Page<LogEntry>> {
    return this.log.list(query);
  }
}
