import { memoryStore } from '../../src/stores/memory.js';
import { authContract } from './contract.js';

authContract(async () => {
  const store = memoryStore();
  return [store, store];
});
