MEMORY {
  FLASH : ORIGIN = 0x08000000, LENGTH = 1M
  RAM : ORIGIN = 0x20000000, LENGTH = 128K
  CCM : ORIGIN = 0x10000000, LENGTH = 64K
}

/* The stack is at the bottom of CCM, so an overflow is a fault and never spoils the patch's memory. */
SECTIONS {
  .stack (NOLOAD) : ALIGN(8) { KEEP(*(.stack)) } > CCM
  .ccm (NOLOAD) : ALIGN(4) { *(.ccm) } > CCM
} INSERT AFTER .uninit;

_stack_end = ORIGIN(CCM);
_stack_start = ORIGIN(CCM) + SIZEOF(.stack);
