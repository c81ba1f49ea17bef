import { apiSuite } from './suite.js';

apiSuite(() => ({}));
