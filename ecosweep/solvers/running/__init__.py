"""Turns a tape into machine code, and runs it."""
