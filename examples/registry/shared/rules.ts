import { ArrayMaxSize, IsArray, IsIn, IsInt, IsString, Max, Min } from 'class-validator';
import { PlainField } from 'koa-field-crypt/client';
import { IsLine } from './validators.js';

export const METHODS = ['GET', 'POST', 'PUT', 'DELETE'] as const;

/** There is no `public`: a stored rule can only narrow what the routes' own guards allow. */
export const ALLOWANCES = ['authenticated', 'roles', 'permissions', 'nobody'] as const;

export class RuleInput {
  /** The matching rule with the lowest position decides. */
  @PlainField({ type: 'number' }) @IsInt() @Min(0) @Max(9999) position!: number;
  /** Null stands for every method. */
  @PlainField({ type: 'string' }) @IsIn([...METHODS, null]) method!: string | null;
  @PlainField({ type: 'string' }) @IsLine(200) path!: string;
  @PlainField({ type: 'string' }) @IsIn(ALLOWANCES) allow!: (typeof ALLOWANCES)[number];
  /** The roles or permissions, of which any will do. */
  @PlainField() @IsArray() @ArrayMaxSize(20) @IsString({ each: true }) names!: string[];
}

export class RuleChange extends RuleInput {
  @PlainField({ type: 'json' }) seen?: object;
}

export class Rule extends RuleInput {
  @PlainField({ type: 'string' }) id!: string;
  /** Why it can never work. */
  @PlainField({ type: 'string' }) problem?: 'noRoute' | 'shadowed' | 'noRole';
}
