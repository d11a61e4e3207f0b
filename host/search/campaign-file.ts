// Writes a campaign as the files that a user would have written.
import { existsSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { Document, isMap, isSeq } from 'yaml';
import { InputError } from '../input/input-error.js';
import { receptionCell } from '../messages/criticality.js';
import type { Message, MessageSet } from '../messages/message-set.js';
import { makeFolder } from '../record/make-folder.js';
import type { FaultEntry } from '../record/search.js';
import type { AimedFault, Campaign, Disturbing, Fault, TimedFault } from '../campaign/campaign.js';
import { writtenKeysOf } from '../campaign/written-keys.js';

const CAMPAIGN_FILE = 'campaign.yaml';
const MESSAGES_FILE = 'messages.csv';

/** Makes the folder, and refuses one in which a search would overwrite something. */
export function claimFolder(folder: string, otherFiles: string[] = []): void {
  const fix = 'name another folder with --out';
  const taken = [CAMPAIGN_FILE, MESSAGES_FILE, ...otherFiles].find((name) => existsSync(join(folder, name)));
  if (taken) throw new InputError({ file: folder }, `${taken} is already there`, fix);
  try {
    makeFolder(folder);
  } catch (error) {
    throw new InputError({ file: folder }, `cannot write here (${(error as NodeJS.ErrnoException).code})`, fix);
  }
}

/**
 * Returns the path of the campaign file. With `asWritten` it names the user's own messages and keeps the keys that rest
 * on them, since a CSV file has no signals.
 */
export function writeCampaign(folder: string, campaign: Campaign, comment: string, asWritten = false): string {
  claimFolder(folder);
  const written = asWritten ? writtenKeysOf(campaign) : undefined;
  const { name, benchPath, bitrate, durationUs, seed, offsets, policies, layout, allow, nodes, faults } = campaign;
  const document = new Document(
    {
      ...written,
      name,
      messages: written ? fromFolder(written.messages as { file: string }, folder) : MESSAGES_FILE,
      repeats: undefined,
      bench: benchPath && relative(folder, resolve(benchPath)),
      bitrate,
      duration: time(durationUs),
      seed,
      offsets: offsets === 'random' ? undefined : offsets,
      policy: policies.length === 1 ? policies[0] : policies,
      layout: layout === 'standard' ? undefined : layout,
      allow: allow.length > 0 ? allow : undefined,
      nodes: nodes.size > 0 ? nodes : undefined,
      faults: faults.length > 0 ? faults.map(faultEntry) : undefined,
    },
    { aliasDuplicateObjects: false },
  );
  document.commentBefore = ` ${comment}`;
  const entries = document.get('faults');
  if (isSeq(entries)) for (const entry of entries.items.filter(isMap)) entry.flow = true;
  if (!written) writeFileSync(join(folder, MESSAGES_FILE), formatMessages(campaign.set), { flag: 'wx' });
  writeFileSync(join(folder, CAMPAIGN_FILE), document.toString({ lineWidth: 0 }), { flag: 'wx' });
  return join(folder, CAMPAIGN_FILE);
}

function fromFolder({ file, ...options }: { file: string }, folder: string): string | object {
  const path = relative(folder, file);
  return Object.keys(options).length > 0 ? { file: path, ...options } : path;
}

function time(timeUs: number | undefined): string | undefined {
  if (timeUs === undefined) return undefined;
  return timeUs % 1000 === 0 ? `${timeUs / 1000}ms` : `${timeUs}us`;
}

/** A fault in the keys of a campaign file, without those that have their default. */
export function faultEntry(fault: Fault): FaultEntry {
  const keys = { node: fault.kind === 'rest-bus' ? undefined : fault.node, ...keysOf(fault) };
  return Object.fromEntries(Object.entries(keys).filter(([, value]) => value !== undefined));
}

function keysOf(fault: Fault): FaultEntry {
  const window = { at: time(fault.fromUs), until: time(fault.untilUs) };
  switch (fault.kind) {
    case 'crash':
      return { crash: window.at, restart: window.until };
    case 'babble': {
      const { periodUs, id, extended, size } = fault;
      return { babble: periodUs === 0 ? 'flood' : time(periodUs), id, extended, size, ...window };
    }
    case 'aimed': {
      const needsTime = fault.fromUs > 0 || fault.field === 'sof' || (!fault.field && fault.bit === 0);
      return { ...aimKeys(fault), ...shapeKeys(fault), ...window, at: needsTime ? window.at : undefined };
    }
    case 'timed':
      return { ...arrivalKeys(fault), ...shapeKeys(fault), ...window };
    case 'rest-bus': {
      const { effect, target, byUs, size, step } = fault;
      return { [effect]: target.id, extended: target.extended, by: time(byUs), size, step, ...window };
    }
  }
}

function aimKeys({ target, field, bit, repeat, holdoffUs }: AimedFault): FaultEntry {
  const place = field ? { field, bit } : { wireBit: bit };
  return {
    id: target?.id,
    extended: target?.extended,
    ...place,
    repeat: repeat > 1 ? repeat : undefined,
    holdoff: time(holdoffUs),
  };
}

function arrivalKeys({ arrivals, burst }: TimedFault): FaultEntry {
  const keys: FaultEntry = { burst: burst.count > 1 ? { count: burst.count, gap: time(burst.gapUs) } : undefined };
  if (arrivals.kind === 'periodic') keys.every = time(arrivals.everyUs);
  if ('values' in arrivals) keys[arrivals.kind] = arrivals.values.length > 1 ? arrivals.values : arrivals.values[0];
  return keys;
}

function shapeKeys({ level, drive, lengthBits: [least, most] }: Disturbing): FaultEntry {
  return {
    drive,
    level: drive || level === 'invert' ? undefined : level,
    length: least < most ? [least, most] : most > 1 ? most : undefined,
  };
}

/** Every node gets its column, or one that only listens would drop out of the set. */
function formatMessages({ nodes, messages }: MessageSet): string {
  const columns: [heading: string, cellOf: (message: Message) => string | number | undefined][] = [
    ['id', ({ id }) => id],
    ['extended', ({ extended }) => (extended ? 'yes' : undefined)],
    ['name', ({ name }) => name],
    ['node', ({ node }) => node],
    ['size', ({ size }) => size],
    ['period', ({ periodUs }) => time(periodUs)],
    ['deadline', ({ deadlineUs }) => time(deadlineUs)],
    ['jitter', ({ jitterUs }) => time(jitterUs || undefined)],
    ['offset', ({ offsetUs }) => time(offsetUs)],
    ['data', ({ data }) => (data ? `0x${data}` : undefined)],
    ['broadcast', ({ broadcast }) => broadcast],
  ];
  const used = columns.filter(([, cellOf]) => messages.some((message) => cellOf(message) !== undefined));
  const rows = messages.map((message) => [
    ...used.map(([, cellOf]) => String(cellOf(message) ?? '')),
    ...nodes.map((node) => receptionCell(message, node)),
  ]);
  const header = [...used.map(([heading]) => heading), ...nodes.map((node) => `rx:${node}`)];
  const quoted = (cell: string): string => (/[^\w:.+-]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return [header, ...rows].map((cells) => `${cells.map(quoted).join(',')}\n`).join('');
}
