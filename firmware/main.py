"""What a MicroPython board runs at power-up. It imports only the board that it is on."""

import sys

# Not in functions: each call that the loop runs under takes some of a Pico's small C stack.
if sys.platform == "rp2":
    import micropython

    # Before the slow imports: a frame that holds byte 3 would be taken for Ctrl-C, and end them.
    micropython.kbd_intr(-1)
    try:
        from cotside_firmware.boards.pico import Pico, is_held

        if not is_held():
            from cotside_firmware.supervisor import supervise

            supervise(Pico())
    finally:
        micropython.kbd_intr(3)
else:
    try:
        from cotside_firmware.boards.emulated import EmulatedBoard
        from cotside_firmware.supervisor import supervise

        supervise(EmulatedBoard())
    except Exception as error:
        # MicroPython prints its traceback on the serial line, where the host takes it for junk.
        sys.stderr.write(f"{type(error).__name__}: {error}\n")
        raise
