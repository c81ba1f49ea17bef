export const HELP = `Usage: npx koa-field-crypt <command> [options]

Commands
  keygen                  Print new keys as .env lines; with --vault or --audit, theirs alone
  encrypt [text]          Encrypt one field
  decrypt [ciphertext]    Decrypt one field
  diagnose [ciphertext]   Find the classic() options that open a peer's ciphertext or whole request
  request METHOD URL      Send one encrypted request, and print the decrypted answer

Without its argument, encrypt, decrypt or diagnose reads the value from standard input.
Put -- before a value that begins with a dash.

The key
  SM4_KEY                 In the environment (the default)
  --key-stdin             The first line of standard input
  --key <key>             Shows in the shell's history and the process list
  --iv <iv>, SM4_IV       For every mode but ECB

Options of encrypt and decrypt; the first choice is the default
  --scheme                classic, signed
  --algorithm             sm4, aes, 3des
  --mode                  ecb, cbc, ctr, cfb, ofb
  --padding               pkcs7, zero, none
  --encoding              hex, base64
  --charset               utf-8, gbk
  --key-format            hex, utf8 or base64. For SM4 the length tells it
  --iv-format             The same, for the IV

Options of diagnose
  --expect <text>         The plaintext, if known. Rules out chance matches

Options of request, besides those of encrypt (SM4 and UTF-8 only)
  --data <json>           The body; for GET and HEAD, the query. @file reads a file, @- standard input
  --encrypt <path>        A field to encrypt, such as rows[].idCard or born:date. Repeatable
  --decrypt <path>        A field to decrypt in the answer. Repeatable
                          In place of paths, each takes a class or a shape: dto.js#Resident
  --header 'Name: value'  Repeatable
  --token <token>         Sent as Authorization: Bearer
  --curl                  Print the ready request as a curl command, and send nothing
  --key-id <id>           The key's name on the server. Implies --scheme signed
  --public-key <key>      The server's SM2 key, or @file, in place of a shared key
  --state <file>          Keeps the secret made for --public-key, which a token is bound to
  --dialect               json, gson, fastjson
  --digest-header <name>  Default md5
  --no-digest             For classic({ digest: false })

Exit codes: 0 done, 1 the ciphertext does not open or the request failed, 2 wrong usage`;
