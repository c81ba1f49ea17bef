export const HELP = `Usage: npx koa-field-crypt <command> [options]

Commands
  keygen                  Print new keys as .env lines
  encrypt [text]          Encrypt one field
  decrypt [ciphertext]    Decrypt one field
  diagnose [ciphertext]   Find the classic() options that open a peer's ciphertext

Without its argument, a command reads the value from standard input.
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
  --padding               pkcs7, none
  --encoding              hex, base64
  --key-format            hex, utf8 or base64. For SM4 the length tells it
  --iv-format             The same, for the IV

Options of diagnose
  --expect <text>         The plaintext, if known. Rules out chance matches

Exit codes: 0 done, 1 the ciphertext does not open, 2 wrong usage`;
