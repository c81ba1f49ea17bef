// An edit form shows `138****0001`, and sends it back with the fields that were changed.
import { warnOnce } from '../../warnings.js';
import type { Field } from '../../dto/plans/plan.js';
import { fieldError, type Path } from '../../dto/incoming/paths.js';
import type { JsonNode } from '../../dto/incoming/json-tree.js';

function holdsMask(node: JsonNode, field: Field): boolean {
  if (Array.isArray(node)) return node.some((item) => holdsMask(item, field));
  return typeof node === 'string' && field.mask!.isMask?.(node) === true;
}

/** Whether to leave a masked field out of the input. Throws where the mask is refused. */
export function dropsMask(node: JsonNode, field: Field, path: Path, strict: boolean): boolean {
  if (!holdsMask(node, field)) return false;
  const action = field.mask!.sentBack ?? (strict ? 'refuse' : undefined);
  // To drop a list that also has new values would lose them.
  const isMixed = (): boolean =>
    Array.isArray(node) && !node.every((item) => holdsMask(item, field));
  if (action === 'refuse' || (action && isMixed())) throw fieldError('MASKED_VALUE', path);
  if (action === 'drop') return true;
  warnOnce(
    'MASK_SENT_BACK',
    `${field.label} came in as a mask, which the handler may save over the real value. Give ` +
      "@Mask the option sentBack: 'drop' or 'refuse'; fieldCrypto({ strict: true }) refuses it",
  );
  return false;
}
