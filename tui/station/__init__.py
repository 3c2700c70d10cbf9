"""What a screen is given to work with: who is signed in, the desk's queue, wands and printer."""
