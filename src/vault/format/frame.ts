/** Each part's UTF-8 behind its length in four big-endian bytes, so that parts cannot blur. */
export function frame(...parts: string[]): Buffer {
  return parts.reduce(frameAfter, Buffer.alloc(0));
}

/** A frame with one more part. */
export function frameAfter(start: Buffer, part: string): Buffer {
  const length = Buffer.byteLength(part);
  const bytes = Buffer.allocUnsafe(start.length + 4 + length);
  bytes.set(start);
  bytes.write(part, bytes.writeUInt32BE(length, start.length));
  return bytes;
}
