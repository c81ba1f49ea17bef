import type { Context } from 'koa';
import type { Incoming } from '../dto/incoming/incoming.js';
import type { JsonNode } from '../dto/incoming/json-tree.js';
import type { Members } from '../dto/members.js';
import type { Ranks } from '../dto/outgoing/layouts.js';
import type { Plan } from '../dto/plans/plan.js';
import type { Decrypted, FieldCipher } from './field-cipher.js';

export type SchemeName = 'classic' | 'signed' | 'envelope';

/** The other end of a request, at `ctx.state.crypto`. */
export interface Peer {
  scheme: SchemeName;
  /** `'sm2'` proves no identity: anyone who has the public key can sign. */
  kind: 'shared' | 'sm2';
  /** The shared key or SM2 key that was used. Only signed has one. */
  keyId: string | undefined;
}

/** A request as a scheme sees it. */
export interface WireRequest {
  context: Context;
  method: string;
  /** Path and query, as received. */
  target: string;
  /** '' if absent. */
  header(name: string): string;
  /** Throws if there is a body that the parser did not read properly. */
  body(): string;
  hasBody(): boolean;
  /** Has the app see `target`, the received one in another spelling. False if that cannot be done. */
  respell(target: string): boolean;
}

export interface WireResponse {
  status: number;
  errorCode: string | undefined;
  /** Undefined for a stream. */
  body: string | Uint8Array | undefined;
  /** Whether the body stays off the wire, as for HEAD. */
  bodyless: boolean;
}

/** For a peer that digests a response as it would write its own bean: in order, and without nulls. */
export interface BeanStyle {
  ranks: Ranks;
  /** Puts the members of a copy in that order. */
  arrange(copy: Members, plan: Plan): void;
  escape(json: string): string;
}

interface AnyChannel {
  readonly peer: Peer;
  /** Names the peer's secret without giving it away. Only a signed channel has one. */
  readonly binding?: string;
  /** Checks that remain once the response can be signed: time and nonce. */
  admit?(): Promise<void>;
  beans?: BeanStyle | undefined;
  stringify(body: unknown): string;
  sealHeaders(response: WireResponse): Record<string, string>;
}

export interface FieldChannel extends AnyChannel {
  readonly fields: FieldCipher;
  readonly envelope?: undefined;
  /** Called before anything is decrypted; gives the check for what is. */
  expectInput(): (input: Incoming, fault: Decrypted['fault']) => void;
}

export interface EnvelopeChannel extends AnyChannel {
  readonly envelope: {
    open(body: () => string, ctx: Context, maxDepth: number): Promise<JsonNode>;
    seal(text: string, ctx: Context): Promise<string | object>;
    /** What stands inside the envelope for a marked value, given its JSON text. */
    markedValue(text: string): unknown;
  };
}

/** One request and its response, under one scheme and key. */
export type Channel = FieldChannel | EnvelopeChannel;

/** What `classic()`, `signed()` and `envelope()` give to `fieldCrypto`. Its members are not public. */
export interface Scheme {
  readonly name: SchemeName;
  /** @internal Undefined if the request does not use this scheme. */
  open(request: WireRequest): Channel | Promise<Channel> | undefined;
  /** @internal Whether an unsigned request shows that it uses this scheme; undefined if none would. */
  isUsedBy?(request: WireRequest): boolean | undefined;
  /** @internal Hands over the secrets known at start-up, to be kept apart from other schemes'. */
  secrets(): Uint8Array[];
  /** @internal Refuses these secrets, now and whenever a look-up gives one. */
  forbid?(secrets: Uint8Array[]): void;
}
