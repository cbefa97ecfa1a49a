"""The per-sample loops: viper on MicroPython's unix port, compiled by LLVM elsewhere.

A kernel takes integers and pointers, calls nothing, never divides, and reads no global except a
`const` of its own module. Each says why it stays within 32 bits.
"""
