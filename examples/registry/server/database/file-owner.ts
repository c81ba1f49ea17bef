// Tells a file that a running process has open from one that a killed process left behind.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

/** Names a running process. On Linux the name is never reused, as a process id alone can be. */
function nameOf(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
    if (process.platform !== 'linux') return String(pid);
    const [state, ...fields] = readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    const startTime = fields[18];
    return state === 'Z' ? undefined : `${pid} ${startTime}`;
  } catch {
    return undefined;
  }
}

/** Makes this process the file's one user, and gives the function that lets it go. */
export function claimFile(path: string): () => void {
  const marker = `${path}.owner`;
  if (existsSync(marker)) {
    const owner = readFileSync(marker, 'utf8');
    const pid = Number.parseInt(owner);
    if (nameOf(pid) === owner) {
      throw new Error(
        `Process ${pid} has ${path} open. Stop it, or set another DATA_DIR. ` +
          `If that process is no registry, delete ${marker}`,
      );
    }
    rmSync(marker);
  }
  writeFileSync(marker, nameOf(process.pid) ?? '', { flag: 'wx', mode: 0o600 });
  return () => rmSync(marker, { force: true });
}
