"""The command ``sweep``. Each command imports what it needs when it runs."""
