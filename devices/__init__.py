"""Bytes on wires: serial lines and what is said on them."""
