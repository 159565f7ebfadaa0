"""The service in a browser."""
