// Prints an SM2 private key that GmSSL 3 has encrypted, in a form that the library reads:
// PASSPHRASE=… node open-key.mjs key.pem
import { execFileSync } from 'node:child_process';
import { createDecipheriv, pbkdf2Sync } from 'node:crypto';

const parts = String(execFileSync('openssl', ['asn1parse', '-in', process.argv[2]]));
const [salt, iv, data] = parts.match(/(?<=DUMP\]:)\w+/g).map((hex) => Buffer.from(hex, 'hex'));
const rounds = parseInt(parts.match(/INTEGER +:(\w+)/)[1], 16);
const key = pbkdf2Sync(process.env.PASSPHRASE, salt, rounds, 16, 'sm3');
const cipher = createDecipheriv('sm4-cbc', key, iv);
console.log(Buffer.concat([cipher.update(data), cipher.final()]).toString('base64'));
