export { createAudit } from './create-audit.js';
export type { Audit, AuditOptions, AuditProblem, AuditRecord, AuditReport } from './types.js';
