import { type Contender, contenderApp } from './contenders.js';
import { serveParent } from './server-process.js';

serveParent(await contenderApp(process.argv[2] as Contender));
