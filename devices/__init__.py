"""Talks to hardware: serial wands, self-service stations, SIP2 machines and printers."""
