/** `mixed` is periodic with further sends on events. `unstated` leaves the matter to the cycle time. */
export type SendKind = 'periodic' | 'mixed' | 'event' | 'unstated' | 'unknown';

const NEGATED_CYCLE = /^a(cycl|period)|no[nt]?(cycl|period)|azykl/;
// A message of an "if active" type repeats for as long as a signal is active, which may be always.
const CYCLE = /cycl|period|zykl|ifactive|^(ce|ca|pe|p)$/;
const EVENT = /event|spontan|sporadic|trigger|change|write|request|demand|^(ce|ca|pe|e)$/;
const UNSTATED = /^(|none|notused|nomsgsendtype|nosendtype|vectorleerstring)$/;

/** Every manufacturer has its own labels for GenMsgSendType, built from the same few words. */
export function classifySendType(label: string): SendKind {
  const word = label.toLowerCase().replace(/[^a-z\d]/g, '');
  if (UNSTATED.test(word)) return 'unstated';
  if (NEGATED_CYCLE.test(word)) return 'event';
  if (CYCLE.test(word)) return EVENT.test(word) ? 'mixed' : 'periodic';
  return EVENT.test(word) ? 'event' : 'unknown';
}
