"""What a person types at: the console and the commands."""
