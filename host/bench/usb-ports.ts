// Finds serial ports by what USB says of them. Nothing here opens a port.
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BenchError } from './bench-error.js';

/** A port by its device's serial number. A device with several ports needs the interface number too. */
export interface UsbName {
  usb: string;
  interface?: number;
}

export interface UsbPort {
  path: string;
  serialNumber?: string;
  interface?: number;
  product?: string;
}

export async function listUsbPorts(): Promise<UsbPort[]> {
  // On Linux, serialport's own list needs udevadm, which containers lack.
  if (process.platform === 'linux') return readSysfs('/sys');
  const { SerialPort } = await import('serialport');
  return (await SerialPort.list())
    .filter(({ vendorId }) => vendorId !== undefined)
    .map(({ path, serialNumber, manufacturer, pnpId }) => ({
      path,
      serialNumber,
      product: manufacturer,
      interface: fromHex(/MI_([0-9a-f]{2})/i.exec(pnpId ?? '')?.[1]),
    }));
}

export function readSysfs(root: string): UsbPort[] {
  const ttys = join(root, 'class/tty');
  return (existsSync(ttys) ? readdirSync(ttys).sort() : []).flatMap((name) => {
    const link = join(ttys, name, 'device');
    if (!existsSync(link)) return [];
    // A ttyACM hangs on its USB interface, a ttyUSB one level lower.
    const device = realpathSync(link);
    const usbInterface = [device, dirname(device)].find((folder) => attribute(folder, 'bInterfaceNumber'));
    if (!usbInterface) return [];
    return {
      path: `/dev/${name}`,
      serialNumber: attribute(dirname(usbInterface), 'serial'),
      product: attribute(dirname(usbInterface), 'product'),
      interface: fromHex(attribute(usbInterface, 'bInterfaceNumber')),
    };
  });
}

export function describeUsbName(name: UsbName): string {
  return `USB serial number ${name.usb}${name.interface === undefined ? '' : `, interface ${name.interface}`}`;
}

/** The path of the one port that has the name. It never guesses between several. */
export function findUsbPort(name: UsbName, ports: UsbPort[], label: string): string {
  const ofDevice = ports.filter(({ serialNumber }) => serialNumber === name.usb);
  const matches = ofDevice.filter((port) => name.interface === undefined || port.interface === name.interface);
  if (matches.length === 1) return matches[0]!.path;
  if (matches.length === 0) {
    const present = (ofDevice.length > 0 ? ofDevice : ports).map(describePort).join(', ') || 'none';
    const problem = `no port has ${describeUsbName(name)}; check the cable (plugged in: ${present})`;
    throw new BenchError(`${label}: ${problem}`, label);
  }
  const distinct = new Set(matches.map((port) => port.interface)).size === matches.length;
  const fix = distinct ? 'add the interface number to the port' : 'name the port by its path';
  throw new BenchError(`${label}: ${matches.map(describePort).join(' and ')} both fit; ${fix}`);
}

/** The name that survives replugging, if the port has one that no other port shares. */
export function usbNameOf(port: UsbPort, ports: UsbPort[]): UsbName | undefined {
  if (!port.serialNumber) return undefined;
  const ofDevice = ports.filter(({ serialNumber }) => serialNumber === port.serialNumber);
  if (ofDevice.length === 1) return { usb: port.serialNumber };
  const isOnly = ofDevice.filter((other) => other.interface === port.interface).length === 1;
  return isOnly && port.interface !== undefined ? { usb: port.serialNumber, interface: port.interface } : undefined;
}

export function describePort(port: UsbPort): string {
  const facts = [
    port.product,
    port.serialNumber && `serial ${port.serialNumber}`,
    port.interface !== undefined && `interface ${port.interface}`,
  ].filter(Boolean);
  return facts.length > 0 ? `${port.path} (${facts.join(', ')})` : port.path;
}

function fromHex(text: string | undefined): number | undefined {
  return text === undefined ? undefined : parseInt(text, 16);
}

function attribute(folder: string, name: string): string | undefined {
  try {
    return readFileSync(join(folder, name), 'utf8').trim();
  } catch {
    return undefined;
  }
}
