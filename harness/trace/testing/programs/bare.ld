SECTIONS {
  . = ROM;
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
  . = RAM;
  .bss (NOLOAD) : { *(.data*) *(.bss*) }
  /DISCARD/ : { *(.ARM.exidx*) }
}
