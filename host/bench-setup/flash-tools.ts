/** The programs that can write an image to a board. */
export type FlashTool = 'st-flash' | 'openocd' | 'stm32flash';

/** Where Debian has each. */
export const DEBIAN_PACKAGES: Record<FlashTool, string> = {
  'st-flash': 'stlink-tools',
  openocd: 'openocd',
  stm32flash: 'stm32flash',
};
