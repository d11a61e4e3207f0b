// CAN buses joined by gateways over IEEE 802.11g. docs/wireless-bridge.md describes the model.
import { formatPercent } from '../../can/units.js';
import { InputError, type Place } from '../../input/input-error.js';
import type { Campaign } from '../../campaign/campaign.js';
import { about } from '../../judge/findings.js';
import { analyzeBridge, loadsOf } from './bounds.js';
import { runDraws } from './draws.js';
import { judgeBridge } from './results.js';
import { bridgeKeys, type BridgeSettings } from './settings.js';
import { setupOf, topologyOf } from './topology.js';
import type { OwnBench, Protocol } from '../../run/protocol.js';

function refusal(place: Place): InputError {
  const problem = 'the bridge needs several buses and a radio, and a bench of boards has one bus and no radio';
  return new InputError(place, problem, 'run it without a bench file, or use canrig bridge as a real gateway');
}

/** These keys configure boards, and this bench has none. */
function refuseBoardKeys({ faults, policies, layout, nodes, placeOf }: Campaign): void {
  const given = {
    faults: faults.length > 0,
    policy: policies.some((policy) => policy !== 'standard'),
    layout: layout !== 'standard',
    nodes: nodes.size > 0,
  };
  const key = Object.entries(given).find(([, isGiven]) => isGiven)?.[0];
  if (key === undefined) return;
  const problem = `${key} has no effect under the bridge, whose CAN buses are free of errors`;
  throw new InputError(placeOf(key), problem, "remove it; the protocol's loss disturbs the radio");
}

function ownBench(campaign: Campaign, settings: BridgeSettings): OwnBench {
  refuseBoardKeys(campaign);
  const topology = topologyOf(campaign, settings);
  const setup = setupOf(campaign, settings, topology);
  const loads = loadsOf(topology, campaign);
  const { durationUs } = campaign;
  const span = { durationUs, drawUs: settings.redraw ?? durationUs, warmUpUs: settings.warmUp };
  return {
    refusal: refusal(campaign.placeOf('protocol')),
    preflight: {
      utilization: Math.max(...loads.map(({ utilization }) => utilization)),
      findings: [
        ...about(
          'overload',
          'pass',
          'overloaded',
          loads,
          ({ name, utilization }) => utilization > 1 && `${name} (${formatPercent(utilization)})`,
        ),
        ...campaign.set.warnings.map((text) => ({ kind: 'input', verdict: 'pass' as const, text })),
      ],
    },
    async runCase(testCase, { signal, onProgress }) {
      const totals = await runDraws(setup, { ...span, seed: testCase.seed, signal, onProgress });
      return totals && judgeBridge(campaign, testCase, topology, totals);
    },
  };
}

export const bridge: Protocol<BridgeSettings> = {
  keys: bridgeKeys,
  ownBench,
  prepare(campaign, settings) {
    setupOf(campaign, settings, topologyOf(campaign, settings));
    return campaign;
  },
  planCase({ placeOf }) {
    throw refusal(placeOf('protocol'));
  },
  analyze: (traffic, settings, errors) => analyzeBridge(topologyOf(traffic, settings), { ...traffic, errors }),
};
