"""A whole Pico: MicroPython's own image on rp2040js, with the model of the ADS1299 on its pins.

The chip runs under Node.js, from `board.mjs`. `pico` starts it and answers for what is around it.
"""
