import { IsInt, Max, Min } from 'class-validator';
import { type Dto, PlainField, shape } from 'koa-field-crypt/client';

export class PageQuery {
  @PlainField({ type: 'number' }) @IsInt() @Min(1) @Max(1_000_000) page = 1;
  @PlainField({ type: 'number' }) @IsInt() @Min(1) @Max(100) size = 10;
}

export interface Page<Row> {
  total: number;
  records: Row[];
}

export const page = (Row: Dto): Dto => shape({ total: 'number', records: [Row] });
