import { runRegistry, tempFolder } from './harness.js';
import { adminSuite } from './suite-admin.js';
import { authenticatorSuite } from './suite-authenticator.js';
import { residentSuite } from './suite-residents.js';
import { trailSuite } from './suite-trail.js';
import { userSuite } from './suite-users.js';

/**
 * Declares the API's tests. `freshVariables` gives the settings for an empty database. The result
 * starts a registry on such a database, or on the data of an earlier registry.
 */
export function apiSuite(freshVariables: () => object | Promise<object>) {
  async function start(earlier?: { variables: object }) {
    const variables = earlier?.variables ?? { ...(await freshVariables()), DATA_DIR: tempFolder() };
    return { ...(await runRegistry(variables)), variables };
  }
  for (const suite of [residentSuite, userSuite, authenticatorSuite, adminSuite, trailSuite])
    suite(start);
  return start;
}
