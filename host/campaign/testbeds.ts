import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../record/package-path.js';

/**
 * The path of a file of a bundled testbed, wherever the package is installed.
 * @param testbed Its name, such as `mrmc-plus`.
 * @param file A file in its folder.
 */
export function testbedPath(testbed: string, file = 'campaign.yaml'): string {
  return packagePath('testbeds', testbed, file);
}

/**
 * Resolves a name as `canrig run` does. A name that matches nothing is returned unchanged.
 * @param name A file, a folder with a `campaign.yaml`, or a bundled testbed such as `mrmc-plus` or `mrmc-plus/case-1`.
 */
export function findCampaign(name: string): string {
  if (existsSync(name)) {
    const inside = join(name, 'campaign.yaml');
    return statSync(name).isDirectory() && existsSync(inside) ? inside : name;
  }
  const match = /^([\w-]+)(?:\/([\w-]+))?$/.exec(name);
  const bundled = match && testbedPath(match[1]!, `${match[2] ?? 'campaign'}.yaml`);
  return bundled && existsSync(bundled) ? bundled : name;
}
