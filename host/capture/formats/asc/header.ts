// The date of an ASC file, and the comments in which canrig keeps what the format has no place for.
import { EARLIEST_DATE_US, localTimeUs, parseStampUs } from '../../time-text.js';

const DAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
/** CANoe writes English or German. The umlaut of März arrives in any encoding. */
const MONTH_PATTERNS = 'jan feb m(?!a[iy]).*[rz] apr ma[iy] jun jul aug sep o[ck]t nov de[cz]'
  .split(' ')
  .map((pattern) => new RegExp(`^${pattern}`, 'i'));
const DATE = /(?:^|\s)(\S+)\s+(\d\d?)\s+(\d\d?):(\d\d):([\d.,]+)\s+(?:([ap])m\s+)?(\d{4})$/i;

export const ASC_COMMENT = {
  interface: 'interface',
  errorFrame: 'linux error frame',
  direction: 'direction',
} as const;

/** Reads `Sat Sep 30 03:06:13.191 pm 2017`; NaN if it is no date. One near 1970 stands for no date, in any zone. */
export function parseAscDateUs(text: string): number {
  const [, monthName = '', day, hourText, minute, seconds = '', half, year] = DATE.exec(text) ?? [];
  const month = MONTH_PATTERNS.findIndex((pattern) => pattern.test(monthName)) + 1;
  const hour = half ? (Number(hourText) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hourText);
  const timeUs = localTimeUs(Number(year), month, Number(day), [hour, Number(minute), 0]) + parseStampUs(seconds);
  return timeUs < EARLIEST_DATE_US ? 0 : timeUs;
}

/** CANoe refuses more than three decimals. */
export function formatAscDate(timeUs: number): string {
  const date = new Date(Math.floor(timeUs / 1000));
  const digits = (value: number, count = 2): string => String(value).padStart(count, '0');
  const clock = [date.getHours() % 12 || 12, date.getMinutes(), date.getSeconds()].map((value) => digits(value));
  const time = `${clock.join(':')}.${digits(date.getMilliseconds(), 3)} ${date.getHours() < 12 ? 'am' : 'pm'}`;
  return `${DAYS[date.getDay()]} ${MONTHS[date.getMonth()]} ${digits(date.getDate())} ${time} ${date.getFullYear()}`;
}
