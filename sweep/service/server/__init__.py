"""The HTTP server: its routes, who may call them, and the sweeps that it runs."""
