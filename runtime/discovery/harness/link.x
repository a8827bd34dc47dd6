ENTRY(reset)
SECTIONS {
  .text 0x08000000 : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) }
  .bss 0x20000000 (NOLOAD) : { *(.bss .bss.*) }
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}
ASSERT(SIZEOF(.text) <= 1M, "the patch does not fit in 1 MiB of flash")
ASSERT(SIZEOF(.bss) <= 16, "the banks begin 16 bytes into RAM")
