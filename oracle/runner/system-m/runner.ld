/* The vectors lie at TABLE and the code at TEXT. Nothing is loaded into the runner's RAM, so a reset keeps it. */
ENTRY(boot)
SECTIONS {
  .vectors TABLE : { *(.vectors) *(.secure) }
  .text TEXT : { *(.text*) *(.rodata*) }
  .data : { *(.data*) *(.bss*) *(.got*) }
  ASSERT(SIZEOF(.data) == 0, "the runner must have no globals")
  /DISCARD/ : { *(.ARM.*) *(.comment) *(.note*) }
}
