import { apiSuite } from '../../registry/suite.js';

apiSuite(() => ({}));
