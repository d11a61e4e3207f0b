// What a higher-layer protocol adds to a campaign file. run/protocol.ts has what it adds to a run.
import type { z } from 'zod';
import type { MessageSet } from '../messages/message-set.js';
import type { Campaign, ProtocolSettings, Traffic } from './campaign.js';

export interface ProtocolAnalysis {
  /** It has the keys of a plain analysis as far as they apply, and the protocol's own. */
  json: object;
  /** Printed before the text. */
  table?: { columns: { title: string; align?: 'right' }[]; rows: string[][] };
  text: string;
  schedulable: boolean;
}

/** Its methods refuse bad settings with an `InputError` at `placeOf('protocol', key)`. */
export interface CampaignProtocol<Settings extends ProtocolSettings = ProtocolSettings> {
  /** A mapping whose `name` is a literal. */
  keys: z.ZodType<Settings>;
  /** For a protocol that needs no `messages`: its nodes, any background messages, and a default bit rate. */
  ownTraffic?(settings: Settings): MessageSet;
  /** Warns of columns that only this protocol reads, when the campaign does not use it. */
  unusedColumnWarnings?(set: MessageSet): string[];
  /** Checks the campaign and completes it, as with a master node, before its faults are read. */
  prepare?(campaign: Campaign, settings: Settings): Campaign;
  /** The load as a fraction, where the protocol changes or adds to the set's frames. */
  utilization?(campaign: Campaign, settings: Settings): number;
  /** Without it, `canrig analyze` gives the plain analysis. */
  analyze?(
    traffic: Traffic,
    settings: Settings,
    errors: { count: number; intervalUs: number } | undefined,
  ): ProtocolAnalysis;
}

/** The protocols that a campaign may name, by that name. */
export type CampaignProtocols = Readonly<Record<string, CampaignProtocol>>;

/** Undefined for plain CAN. */
export function protocolOf<P>(
  protocols: Readonly<Record<string, P>>,
  { protocol }: { protocol?: ProtocolSettings },
): P | undefined {
  return protocol && protocols[protocol.name];
}
