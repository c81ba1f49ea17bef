// The arguments of `encrypted`, `plainResponse` and their decorators.
import { checkDto, type Dto } from '../../dto/marks/decorator-sites.js';
import { isObject } from '../../dto/members.js';
import { serverPlan } from '../../dto/plans/class-plans.js';
import { pathSteps, planAt } from '../../dto/plans/path-plans.js';
import type { Plan } from '../../dto/plans/plan.js';
import { unmasked } from '../../dto/plans/unmask.js';
import { checkChoice, checkOptions, configError } from '../../errors.js';

/** Options of `encrypted`, `plainResponse` and their decorators. */
export interface RowOptions {
  /** Overrides `fieldCrypto({ exact })` for this route. */
  exact?: boolean;
  /** Paths of masked members that go whole. The route's guards decide who gets there. */
  unmask?: readonly string[];
  /** Only where the route is not exact: the place of its plain rows, such as `'data.records'`. */
  at?: string;
}

/** A DTO, or `[Dto]` for a list, and options. Either may be left out. */
export type ResponseArguments =
  [dto?: Dto | readonly [Dto], options?: RowOptions] | [options: RowOptions];

/** The plans for a response: of its rows, and of the whole with the rows `at` their place. */
export interface ResponseLayout {
  rows?: Plan;
  whole?: Plan;
  at: string[];
}

export interface ResponseMark {
  /** Such as `encrypted([Resident])`. */
  label: string;
  isList: boolean;
  exact: boolean | undefined;
  layout(): ResponseLayout;
}

export function responseMark(owner: string, args: ResponseArguments): ResponseMark {
  const standAlone = args.length === 1 && isObject(args[0]) && !Array.isArray(args[0]);
  const [given, options = {}] = (standAlone ? [undefined, args[0]] : args) as [
    unknown,
    RowOptions?,
  ];
  checkOptions(owner, options, ['exact', 'unmask', 'at']);
  const { exact, unmask } = options;
  if (exact !== undefined) checkChoice(`${owner} exact`, exact, [true, false]);
  const at = options.at === undefined ? [] : pathSteps(`${owner} at`, options.at);
  if (exact && at.length > 0) throw configError(`${owner}: ${atMend(at, 'Dto')}`);
  let layout: ResponseLayout = { at };
  if (given === undefined) {
    if (at.length > 0) throw configError(`${owner}: \`at\` needs the DTO of the rows there`);
    if (unmask) throw configError(`${owner}: \`unmask\` needs the DTO that has the masks`);
    return { label: `${owner}()`, isList: false, exact, layout: () => layout };
  }
  const isList = Array.isArray(given) && given.length === 1;
  const dto: unknown = isList ? given[0] : given;
  checkDto(owner, dto);
  let plan: Plan | undefined;
  function current(): ResponseLayout {
    if (plan === serverPlan(dto as Dto)) return layout;
    const rows = unmasked(`${owner} unmask`, serverPlan(dto as Dto), unmask);
    plan = serverPlan(dto as Dto);
    return (layout = { rows, whole: planAt(rows, at), at });
  }
  current();
  const label = `${owner}(${isList ? `[${dto.name}]` : dto.name})`;
  return { label, isList, exact, layout: current };
}

export function atMend(at: readonly string[], name: string): string {
  const wrapper = at.reduceRight((inner, step) => `{ ${step}: ${inner} }`, `[${name}]`);
  return `an exact route has no \`at\`. Declare the wrapper with all its members, as in shape(${wrapper})`;
}
