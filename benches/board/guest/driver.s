@ Plays either program on QEMU's Cortex-M4. It calls `prepare()` once, and then `play(block, input, output)` for each
@ block of `input.bin`. The samples leave by semihosting. BLOCK, BLOCKS and CHANNELS are set before this text.

    .syntax unified
    .thumb
    .set OUTPUT_BYTES, 4 * BLOCK * CHANNELS

    .section .vectors, "a"
    .word 0x20030000, reset
    .rept 14
    .word stop
    .endr

    .text
    .global reset
    .thumb_func
reset:
    ldr r0, =0xe000ed88 @ Turn the FPU on,
    ldr r1, =0xf00000
    str r1, [r0]
    dsb
    isb
    ldr r0, =0x1000000 @ and make it flush subnormals.
    .inst.w 0xeee10a10 @ vmsr fpscr, r0
    movs r0, #1 @ SYS_OPEN
    ldr r1, =opening
    bkpt 0xab
    ldr r1, =writing
    str r0, [r1]
    bl prepare
    movs r4, #0
    ldr r5, =input
    b driver

    .global driver
    .thumb_func
driver:
    mov r0, r4
    mov r1, r5
    ldr r2, =output
    bl play
    movs r0, #5 @ SYS_WRITE
    ldr r1, =writing
    bkpt 0xab
    add r5, r5, #4 * BLOCK
    adds r4, #1
    cmp r4, #BLOCKS
    bne driver
    b stop
    .size driver, . - driver

    .global stop
    .thumb_func
stop:
    movs r0, #0x18 @ SYS_EXIT
    ldr r1, =0x20026
    bkpt 0xab
    .ltorg

    .data
    .balign 4
opening:
    .word name, 5, 10 @ The mode is "wb".
writing:
    .word 0, output, OUTPUT_BYTES
output:
    .space OUTPUT_BYTES

    .section .rodata
    .balign 4
input:
    .incbin "input.bin"
name:
    .asciz "output.bin"
    .text
