"""Talks to hardware: serial wands, self-service stations, SIP2 machines and printers.

A wand is a barcode scanner. SIP2 is the standard protocol of libraries' self-service machines.
"""
